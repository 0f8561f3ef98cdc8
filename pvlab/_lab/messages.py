"""Send a message through Apprise: mail, Teams, Slack and many more.

The address may hold a password. So it is kept in a file of its own, and used only in a process of its own whose
output is thrown away: no library can then log it, and no slow server can hold up a run.
"""

import json
import subprocess
import sys
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

from pvlab._model import printable
from pvlab._system.drafts import replacing
from pvlab._system.folders import home_folder
from pvlab.errors import InputError

LONGEST_SENDING_S = 45.0  # for loading Apprise, and for its own time-outs
# A chat service reads these as links, mentions and styles. The wide forms look alike, and do nothing.
_HARMLESS_IN_CHAT = str.maketrans("<>[]@*_~`|&", "＜＞［］＠＊＿～｀｜＆")
_SHOW_TEXT_AS_IT_IS = ("mailto", "json", "xml", "form")  # for mail, Apprise escapes it


class Delivery(IntEnum):
    """The sending process's exit status."""

    SENT = 0
    BAD_ADDRESS = 3
    NOT_SENT = 4


PROBLEMS = {
    Delivery.BAD_ADDRESS: "Apprise does not know this kind of address. Check it against the manual's examples.",
    Delivery.NOT_SENT: "The message was not delivered. Check the network, the address and its password.",
}


def without_markup(text: str) -> str:
    return text.translate(_HARMLESS_IN_CHAT)


def saved_address() -> str:
    """Empty if there is none."""
    with suppress(OSError, UnicodeError):
        return _address_path().read_text(encoding="utf-8").strip()
    return ""


def save_address(address: str) -> None:
    """Only this account may read it. An empty one removes it."""
    path = _address_path()
    try:
        if not address.strip():
            path.unlink(missing_ok=True)
            return
        with replacing(path) as draft:
            draft.touch(0o600)
            draft.write_text(printable(address).strip(), encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Check the free space and your rights.") from None


def begin_sending(address: str, title: str, body: str) -> "subprocess.Popen[bytes]":
    """Returns at once. The process ends by itself, even if pvlab has closed by then."""
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    assert process.stdin is not None
    with suppress(OSError), process.stdin:  # its exit status then tells
        process.stdin.write(json.dumps([address, printable(title)[:200], body[:1500]]).encode())
    return process


def delivery_of(process: "subprocess.Popen[bytes]") -> Delivery | None:
    """None while it is still sending."""
    return None if process.poll() is None else wait_for(process)


def wait_for(process: "subprocess.Popen[bytes]") -> Delivery:
    process.wait()  # it gives up by itself
    return next((one for one in Delivery if one == process.returncode), Delivery.NOT_SENT)


def _address_path() -> Path:
    return home_folder("messages") / "address.txt"


def _send() -> Delivery:
    import faulthandler

    faulthandler.dump_traceback_later(LONGEST_SENDING_S, exit=True)
    import apprise

    address, *texts = json.load(sys.stdin)
    services = apprise.Apprise()
    if not services.add(address):
        return Delivery.BAD_ADDRESS
    delivered = []
    for service in services:
        sent_as = service.resolve_format(apprise.NotifyFormat.TEXT)
        is_plain = service.protocol in _SHOW_TEXT_AS_IT_IS and sent_as != apprise.NotifyFormat.MARKDOWN
        title, body = (text if is_plain else without_markup(text) for text in texts)
        delivered.append(apprise.Apprise(service).notify(body, title, body_format=apprise.NotifyFormat.TEXT))
    return Delivery.SENT if all(delivered) else Delivery.NOT_SENT


if __name__ == "__main__":
    sys.exit(_send())
