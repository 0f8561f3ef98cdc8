"""Keep the computer from sleeping while it holds a bench."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from wakepy import keep


@contextmanager
def keep_awake(notice: Callable[[str], None]) -> Iterator[None]:
    """Whatever the desktop answers, the run goes on."""
    stack, is_awake = ExitStack(), False
    with suppress(Exception):
        is_awake = bool(stack.enter_context(keep.running(on_fail="pass")).active)
    if not is_awake:
        notice("pvlab cannot keep this computer awake. If it sleeps when idle, switch that off in its settings.")
    try:
        yield
    finally:
        with suppress(Exception):
            stack.close()
