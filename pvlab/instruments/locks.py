"""One user at a time for each instrument. The system frees a lock when its process dies."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout
from pyvisa import rname

from pvlab.config.folders import home_folder
from pvlab.errors import InputError


def canonical(resource: str) -> str:
    """One spelling for the many that an address has."""
    resource = re.sub(r"^(?:ASRL)?COM(\d+)", r"ASRL\1", resource.strip().upper())
    with suppress(ValueError):  # an alias, which only the vendor's library can resolve
        resource = rname.to_canonical_name(resource)
    return resource.upper().replace("::LOCALHOST::", "::127.0.0.1::")


@contextmanager
def lock_instruments(resources: Mapping[str, str]) -> Iterator[None]:
    """Hold the address of each role."""
    roles: dict[str, str] = {}
    with ExitStack() as stack:
        for role, resource in resources.items():
            address = canonical(resource)
            if roles.setdefault(address, role) != role:
                raise InputError(f"[{roles[address]}] and [{role}] both name {resource}. Give each its own.")
            path = home_folder("locks") / f"{hashlib.sha256(address.encode()).hexdigest()[:24]}.lock"
            try:
                stack.enter_context(FileLock(path, timeout=0, thread_local=False))
            except Timeout:
                raise InputError(
                    f"The bench is in use: another pvlab holds the {role} at {resource}. "
                    "Wait for that run to end, or stop it."
                ) from None
            except OSError as error:
                raise InputError(f"Cannot lock the bench: {error}. Set PVLAB_HOME to a folder of yours.") from error
            if "::127.0.0.1::" in address:  # a simulated bench has new ports each time, so its files would pile up
                stack.callback(_remove, path)
        yield


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
