"""One user at a time for each instrument. The system frees a lock when its process dies."""

import hashlib
import itertools
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pvlab._system.folders import home_folder
from pvlab._system.guard_locks import await_guardian
from pvlab.config.bench import Connection
from pvlab.errors import InputError
from pvlab.instruments._transport.addresses import canonical, gpib_address, is_loopback, port_of


@contextmanager
def lock_instruments(
    connections: Mapping[str, Connection], notice: Callable[[str], None] = lambda _: None
) -> Iterator[None]:
    """Hold the port of each role, once no guardian is at work on it. Those behind one GPIB adapter share its lock."""
    _refuse_doubles(connections)
    ports = {canonical(port_of(connection)): role for role, connection in reversed(list(connections.items()))}
    with ExitStack() as stack:
        for port, role in reversed(ports.items()):
            path = home_folder("locks") / f"{hashlib.sha256(port.encode()).hexdigest()[:24]}.lock"
            try:
                stack.enter_context(FileLock(path, timeout=0, thread_local=False))
            except Timeout:
                raise InputError(
                    f"The bench is in use: another pvlab holds the {role} at {connections[role].resource}. "
                    "Wait for that run to end, or stop it."
                ) from None
            except OSError as error:
                raise InputError(f"Cannot lock the bench: {error}. Set PVLAB_HOME to a folder of yours.") from error
            if is_loopback(port):  # a simulated bench has new ports each time, so its files would pile up
                stack.callback(_remove, path)
        for port in ports:
            await_guardian(port, notice)
        yield


def _refuse_doubles(connections: Mapping[str, Connection]) -> None:
    for (first_role, first), (role, second) in itertools.combinations(connections.items(), 2):
        if canonical(port_of(first)) != canonical(port_of(second)):
            continue
        if not (first.prologix and second.prologix):
            raise InputError(f"[{first_role}] and [{role}] both name {port_of(second)}. Give each its own.")
        if gpib_address(first_role, first.resource) == gpib_address(role, second.resource):
            raise InputError(f"[{first_role}] and [{role}] both name {second.resource}. Give each its own.")


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
