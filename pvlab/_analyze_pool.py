"""Share a batch among one process for each core.

`multiprocessing` would import the caller's script again in each worker on Windows and macOS, and most lab
scripts have no `if __name__ == "__main__"` guard. These workers import only pvlab.
"""

import os
import pickle
import queue
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

WORTH_A_POOL_S = 3.0  # starting the workers takes about a second
_START = "import sys; sys.path[:] = sys.argv[1:]; from pvlab._analyze_pool import serve; serve()"


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_in_order(
    work: Callable[[Item], Outcome], items: Sequence[Item], workers: int | None = None
) -> Iterator[Outcome]:
    """`work` on each item. Unless `workers` says how many, a pool starts only if the rest would take long."""
    can_start = bool(sys.executable) and not getattr(sys, "frozen", False)
    count = min(workers or core_count(), len(items)) if can_start else 1
    spent_s = 0.0
    for done, item in enumerate(items):
        is_long = done > 3 and spent_s / (done - 1) * (len(items) - done) > WORTH_A_POOL_S
        if count > 1 and (workers or is_long):
            yield from _in_pool(work, items[done:], count)
            return
        start = time.perf_counter()
        outcome = work(item)
        spent_s += time.perf_counter() - start if done else 0.0  # the first also pays for imports
        yield outcome


def _in_pool(work: Callable[[Item], Outcome], items: Sequence[Item], count: int) -> Iterator[Outcome]:
    # Each core has a process already, so threads in the linear algebra would only compete.
    environment = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    processes: list[subprocess.Popen[bytes]] = []
    idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()

    def ask(item: Item) -> tuple[bool, Any]:
        process = idle.get()
        assert process.stdin and process.stdout
        try:
            pickle.dump((work, item), process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.PickleError):
            return False, None
        finally:
            idle.put(process)

    threads = ThreadPoolExecutor(count, thread_name_prefix="pvlab-batch")
    waiting: deque[tuple[Item, Future[tuple[bool, Any]]]] = deque()

    def next_outcome() -> Outcome:
        # What a worker could not do is done here, where an error reaches the caller.
        item, future = waiting.popleft()
        succeeded, outcome = future.result()
        return outcome if succeeded else work(item)

    try:
        with suppress(OSError):
            for _ in range(count):
                processes.append(_start_worker(environment))
                idle.put(processes[-1])
        if not processes:
            yield from map(work, items)
            return
        for item in items:
            waiting.append((item, threads.submit(ask, item)))
            if len(waiting) > 4 * count:  # keeps memory flat when the caller is the slower
                yield next_outcome()
        while waiting:
            yield next_outcome()
    finally:
        for process in processes:
            process.kill()
        threads.shutdown(cancel_futures=True)
        for process in processes:
            with suppress(OSError), process:  # closes the pipes, and waits
                pass


def _start_worker(environment: dict[str, str]) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-c", _START, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def serve() -> None:
    """A worker's life: answer until the pipe closes."""
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    while True:
        try:
            work, item = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        try:
            reply = pickle.dumps((True, work(item)))
        except Exception:
            reply = pickle.dumps((False, None))
        replies.write(reply)
        replies.flush()
