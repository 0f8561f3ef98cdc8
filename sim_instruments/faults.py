"""What can go wrong on the simulated bench, and how a fault is written on the command line."""

import re
from dataclasses import dataclass

LINK_FAULTS = ("silence", "late", "garbled", "cut", "dropped")
# With the bench seconds for which a passing one acts.
PHYSICAL_FAULTS = {
    "open_sensor": 0.3,
    "runaway": 5.0,
    "stuck_shutter": 0.5,
    "lost_vacuum": 5.0,
    "lifted_probe": 0.3,
    "failed_lamp": 0.3,
    "hot_lamp": 0.3,
    "unplugged_lamp": 0.3,
    "loose_sensor": 10.0,
    "stuck_sensor": 10.0,
    "weak_plate": 60.0,
}
# What befalls one instrument. An outage and a power cycle take it off its link for `outage_s`.
MISHAPS = ("changed_digit", "outage", "power_cycle", "output_key")
FAULT_KINDS = (*LINK_FAULTS, *PHYSICAL_FAULTS, *MISHAPS)
LINKED_ROLES = ("smu", "plate", "shutter", "lamp", "monitor", "switch")

_WRITTEN = re.compile(
    r"(?P<kind>\w+)@(?:(?P<time>\d+(?:\.\d+)?)s|(?P<command>\d+)cmd)"
    r"(?::(?!lasting|passing)(?P<role>\w+))?(?::(?P<span>lasting|passing))?"
)


@dataclass(frozen=True)
class Fault:
    """One fault. With neither `at_s` nor `at_command` it strikes at once."""

    kind: str
    at_s: float | None = None  # bench time
    at_command: int | None = None  # counted from 1, over all instruments
    lasting: bool = False
    role: str | None = None  # the instrument that it befalls. None: the next instrument that is addressed

    def __post_init__(self) -> None:
        if self.kind not in FAULT_KINDS:
            raise ValueError(f"{self.kind!r} is not a fault. The faults are {', '.join(FAULT_KINDS)}.")
        if self.role is not None and (self.role not in LINKED_ROLES or self.kind in PHYSICAL_FAULTS):
            kinds = ", ".join((*LINK_FAULTS, *MISHAPS))
            raise ValueError(f"only {kinds} take a role, one of {', '.join(LINKED_ROLES)}.")


def parse_faults(text: str) -> tuple[Fault, ...]:
    """Read a list such as "garbled@57cmd,silence@120s:plate:lasting"."""
    faults = []
    for written in filter(None, (part.strip() for part in str(text).split(","))):
        found = _WRITTEN.fullmatch(written)
        if not found:
            raise ValueError(
                f"{written!r} must read KIND@120s or KIND@57cmd, then :ROLE or :lasting if wanted. "
                f"The kinds are {', '.join(FAULT_KINDS)}."
            )
        faults.append(
            Fault(
                found["kind"],
                at_s=float(found["time"]) if found["time"] else None,
                at_command=int(found["command"]) if found["command"] else None,
                lasting=found["span"] == "lasting",
                role=found["role"],
            )
        )
    return tuple(faults)
