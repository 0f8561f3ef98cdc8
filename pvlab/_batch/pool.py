"""Share a batch among one process for each core.

The standard pool would import the caller's script again in each worker on Windows and macOS, and most lab
scripts have no `if __name__ == "__main__"` guard. loky's workers import only pvlab.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TypeVar

import loky

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_WORTH_A_POOL_S = 3.0  # starting the workers takes a second or two
_TIMED_ITEMS = 3  # to judge how long the rest will take
_AHEAD = 4  # items for each worker. More would only fill memory when the caller is the slower
# Each core has a process already, so threads in the linear algebra would only compete.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def map_in_order(
    work: Callable[[Item], Outcome], items: Sequence[Item], workers: int | None = None
) -> Iterator[Outcome]:
    """`work` on each item. Unless `workers` says how many, a pool starts only if the rest would take long."""
    count, spent_s = min(workers or loky.cpu_count(), len(items)), 0.0
    for done, item in enumerate(items):
        is_long = done > _TIMED_ITEMS and spent_s / (done - 1) * (len(items) - done) > _WORTH_A_POOL_S
        if count > 1 and (workers or is_long):
            yield from _in_pool(work, items[done:], count)
            return
        start = time.perf_counter()
        outcome = work(item)
        spent_s += time.perf_counter() - start if done else 0.0  # the first also pays for imports
        yield outcome


def _in_pool(work: Callable[[Item], Outcome], items: Sequence[Item], count: int) -> Iterator[Outcome]:
    """From the first failure on, the work is done here, where an error reaches the caller."""
    done, waiting = 0, deque[loky.Future]()
    with suppress(Exception):
        pool = loky.ProcessPoolExecutor(count, env=_ONE_THREAD)
        try:
            while done < len(items):
                waiting.extend(pool.submit(work, item) for item in items[done + len(waiting) : done + _AHEAD * count])
                yield waiting.popleft().result()
                done += 1
        finally:
            pool.shutdown(kill_workers=True)
    yield from map(work, items[done:])
