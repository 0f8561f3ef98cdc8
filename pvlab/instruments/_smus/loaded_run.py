"""A series of readings in an SMU's buffer, and how large it may be."""

from dataclasses import dataclass

FASTEST_NPLC = 0.01
BURST_READINGS = 2500  # the 2400's buffer; more would only make the run file larger
FEWEST_BURST_READINGS = 150  # the fit of a transient needs about as many
LONGEST_FETCH_S = 15.0  # the cell is lit meanwhile, so a slow link gets fewer readings, each of them longer
LONGEST_BLIND_FETCH_S = 3.0  # where the plate shares a GPIB adapter, and cannot be read meanwhile
# Where the bench waits for the transfer. So many readings still show a blade's travel and its rebounds.
BRIEF_FETCH_S, BRIEF_READINGS = 1.0, 450
BYTES_PER_FIELD = 15


@dataclass(frozen=True)
class Run:
    """A series of readings that is loaded and ready to start."""

    count: int
    seconds: float  # the least that it can take
    is_sweep: bool

    @property
    def columns(self) -> int:
        return 4 if self.is_sweep else 2

    @property
    def reply_bytes(self) -> int:
        return BYTES_PER_FIELD * self.columns * self.count
