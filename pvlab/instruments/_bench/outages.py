"""When to try again while an instrument cannot be reached."""

import time
from collections.abc import Iterator

from pvlab.instruments._base.interfaces import Clock

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.5, 5.0  # a USB port is back in a second or two, a rebooting instrument in ten


def pauses(clock: Clock, patience_s: float) -> Iterator[float]:
    """The seconds to wait before each further try, until `patience_s` has passed."""
    began_s, began_wall_s, pause_s = clock.now(), time.monotonic(), _FIRST_PAUSE_S
    # On a simulated bench time-outs pass in wall time alone.
    while (left_s := patience_s - max(clock.now() - began_s, time.monotonic() - began_wall_s)) > 1e-6:
        yield min(pause_s, left_s)
        pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
