"""Messages about a run in the terminal, to the address that the window or PVLAB_NOTIFY gives."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from pvlab._lab import messages
from pvlab._presentation import calls
from pvlab.analysis import Results
from pvlab.cli._terminal.measuring import print_even_if_closed
from pvlab.errors import InputError
from pvlab.running import events


@contextmanager
def telling(listener: events.Listener, is_wanted: bool) -> Iterator[tuple[events.Listener, Callable[[Results], None]]]:
    """A listener that also calls for help, and a function that tells how the run ended. Neither waits."""
    if not is_wanted:
        yield listener, lambda results: None
        return
    if not (address := os.environ.get("PVLAB_NOTIFY") or messages.saved_address()):
        raise InputError("--notify needs an address. Set PVLAB_NOTIFY, or give one in the window, under Lab.")
    sample, sent = "", list[Future[subprocess.Popen[bytes]]]()

    def send(call: calls.Call) -> None:
        sent.append(starter.submit(messages.begin_sending, address, call.title, call.text))

    def listen(event: events.Event) -> None:
        nonlocal sample
        if isinstance(event, events.Started):
            sample = event.sample
        elif isinstance(event, events.Question) or (isinstance(event, events.Notice) and event.is_urgent):
            send(calls.for_a_hand(sample, event.message))
        listener(event)

    with ThreadPoolExecutor(1, thread_name_prefix="pvlab-message") as starter:
        yield listen, lambda results: send(calls.at_the_end(sample, results))
    for begun in sent:
        delivery = messages.Delivery.NOT_SENT if begun.exception() else messages.wait_for(begun.result())
        if delivery in messages.PROBLEMS:
            print_even_if_closed(f"warning: {messages.PROBLEMS[delivery]}", sys.stderr)
