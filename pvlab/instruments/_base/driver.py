"""The base of every driver: identity, strict queries, resynchronising, and retries."""

import contextlib
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from pymeasure.instruments import Instrument

from pvlab._advice import Advice, Verbatim
from pvlab._model import SAFE_STATES
from pvlab.config.bench import Connection
from pvlab.config.fields import Table
from pvlab.errors import BenchError, LinkError, SettingsChanged
from pvlab.instruments._base.clocks import uninterrupted
from pvlab.instruments._base.interfaces import Clock
from pvlab.instruments._transport.link import Link
from pvlab.instruments._transport.link_remedies import link_remedy
from pvlab.instruments._transport.wire import CannotOpen, NoReply
from pvlab.instruments._transport.wiring import Wiring

ATTEMPTS = 3
RECOVERY_S = 0.25  # given to an instrument that answered, but not as it should
_MOST_STALE_REPLIES = 20
_BAUD_TRIAL_S = 0.5  # an identity crosses at 2400 baud in this time
_HURRIED_TIMEOUT_S = 0.4  # a sound instrument gives a short reply in this time, even at 4800 baud
_PADDING = " \t\r\n\x11\x13"  # with XON and XOFF
Result = TypeVar("Result")


class Unconfirmed(BenchError):
    """The instrument answered, but is not in the state asked for. Trying again may help."""


class WrongInstrument(BenchError):
    """Something answered, but it is not what the driver is for."""

    def __init__(self, label: str, identity: str, remedy: str) -> None:
        super().__init__(f"{label} calls itself {identity!r}. {remedy}")
        self.identity = identity


@dataclass(frozen=True)
class DriverSetup:
    """What a driver is given."""

    role: str
    connection: Connection
    options: Any  # the bench file's options, checked against the driver's `Options`
    wiring: Wiring
    clock: Clock
    notice: Callable[[str], None]
    notes_folder: Path | None = None  # for what must be put back even after a kill


class Driver(Instrument):
    """A PyMeasure instrument that never takes a late, cut or garbled reply for an answer."""

    title: ClassVar[str] = "instrument"
    Options: ClassVar[type[Table]] = Table
    write_end: ClassVar[str] = "\n"
    read_end: ClassVar[str] = "\n"  # CR and LF are told apart on connecting
    serial: ClassVar[Mapping[str, Any]] = {"baud_rate": 9600}  # PyVISA's names; the factory settings
    baud_rates: ClassVar[tuple[int, ...]] = ()  # others that its panel offers
    identity_query: ClassVar[str] = "*IDN?"
    identity_pattern: ClassVar[str] = "."  # a regular expression that the identity must contain
    identity_remedy: ClassVar[str] = "Check the address and the driver."
    has_identity: ClassVar[bool] = True  # if not, `identity_query` is any harmless question
    unasked_replies: ClassVar[tuple[str, ...]] = ()  # acknowledgements, which answer no question
    options: Any = None  # from the bench file; hides PyMeasure's *OPT? query

    def __init__(self, setup: DriverSetup) -> None:
        self.link = Link(setup.role, setup.connection, serial=self.serial, wiring=setup.wiring)
        self.link.write_end, self.link.read_end = self.write_end, self.read_end
        self.link.between_pieces = lambda: setup.clock.sleep(0)
        super().__init__(self.link, self.title, includeSCPI=False)
        self.options, self.clock, self.notice = setup.options, setup.clock, setup.notice
        role = "SMU" if setup.role == "smu" else setup.role
        self.label = f"The {role} ({self.title} at {setup.connection.resource})"
        self.identity = ""
        self.in_step = True  # whether the next reply will answer the next question
        self._retrying = False
        self._attempts = ATTEMPTS
        self._complaint = ""

    def connect(self) -> None:
        """Open the link and learn who is there. Nothing is switched on."""
        try:
            self.identity = self.identify()
        except LinkError as error:
            raise LinkError(self._why_silent(error)) from error
        if not re.search(self.identity_pattern, self.identity, re.IGNORECASE):
            identity, self.identity = self.identity, ""  # so that it is sent no more commands
            raise WrongInstrument(self.label, identity, self.identity_remedy)
        self.prepare()

    def disconnect(self) -> None:
        if self.identity:
            self.free_panel()
        self.link.close()

    def shutdown(self) -> None:
        """PyMeasure's way to leave an instrument: switch it off, and close its link."""
        try:
            if self.identity and not self.isShutdown:
                with uninterrupted(self.clock):
                    make_safe(self.link.role, self)
        finally:
            self.disconnect()
        super().shutdown()

    def reach(self) -> None:
        """Get an answer on a freshly opened link, or raise `LinkError`."""
        self.in_step = False
        self.link.open()
        self.wake()
        self._skip_to_identity()
        self.in_step = True
        self.complaint()  # about messages that were cut short

    def changed_settings(self) -> list[str]:
        """How it differs from what it was given, in words. Only the settings that matter are read."""
        return []

    def confirm_settings(self) -> None:
        """Raise `SettingsChanged` if it was reset, or if somebody has pressed its keys."""
        # Twice, so that one damaged reply is not taken for a change.
        if self.changed_settings() and (changes := self.changed_settings()):
            raise SettingsChanged(
                f"{self.label} was reset, or changed by hand", Verbatim(f": {'; '.join(changes)}"), "."
            )

    def set_up_again(self) -> None:
        """Bring back the settings that it had on connecting. Nothing is switched on."""
        self.prepare()

    @contextlib.contextmanager
    def once(self, *, hurried: bool = False) -> Iterator[None]:
        """Inside, a fault of the link is not retried, and no retry is told of. `hurried` shortens the time-out."""
        before = self._attempts, self.notice, self.link.timeout_s
        self._attempts, self.notice = 1, lambda _: None
        if hurried:
            self.link.timeout_s = min(self.link.timeout_s, _HURRIED_TIMEOUT_S)
        try:
            yield
        finally:
            self._attempts, self.notice, self.link.timeout_s = before

    def free_panel(self) -> None:
        """Let people use its keys again."""

    def wake(self) -> None:
        """Free an instrument that may be too busy to say who it is."""

    def prepare(self) -> None:
        """Get ready for use, once the identity is known."""

    def complaint(self) -> str:
        """Empty the instrument's error queue, and return what it held."""
        return ""

    def query(self, command: str, parse: Callable[[str], Result], *, reply_bytes: int = 0) -> Result:
        """Ask, and read the reply with `parse`, which raises ValueError on a wrong shape."""
        timeout_s = self.link.timeout_s + self.link.transfer_s(reply_bytes)
        return self.retry(lambda: self.exchange(command, parse, lambda: self.read_reply(timeout_s)))

    def query_if_known(self, command: str, parse: Callable[[str], Result]) -> Result | None:
        """Ask what only some models know. None if it is not answered."""
        for _ in range(2):  # twice, lest one lost reply decide it
            self.retry(self.get_in_step)  # a dead link raises here; only silence about this question is an answer
            with contextlib.suppress(LinkError):
                return self.exchange(command, parse, self.read_reply)
        self.retry(self.get_in_step)
        self._complaint = ""
        return None

    def exchange(self, command: str, parse: Callable[[str], Result], read: Callable[[], str]) -> Result:
        """One attempt at a query."""
        self.get_in_step()
        self.in_step = False  # until a whole, well-formed reply is in
        self.write(command)
        try:
            reply = read()
        except NoReply as error:
            raise NoReply("no reply", Verbatim(f" to {_shorten(command)}")) from error
        try:
            value = parse(reply)
        except ValueError as error:
            seen = f"{_shorten(reply)} is not an answer to {_shorten(command)} ({error})"
            raise LinkError(Verbatim(seen, "a reply that makes no sense")) from error
        self.in_step = True
        return value

    def retry(self, action: Callable[[], Result]) -> Result:
        """Do `action`, again if it meets a passing fault. It must be safe to repeat."""
        if self._retrying:  # the outermost action is the one that is repeated
            return action()
        self._retrying, self._complaint, attempt = True, "", 1
        try:
            while True:
                try:
                    return action()
                except (LinkError, Unconfirmed) as error:
                    if attempt >= (self._attempts if isinstance(error, LinkError) else ATTEMPTS):
                        raise self._give_up(error) from error
                    self.notice(Advice(f"{self.label}: ", str(error), ". Trying again."))
                    if isinstance(error, Unconfirmed):
                        self.clock.sleep(RECOVERY_S)
                    attempt += 1
        finally:
            self._retrying = False

    def get_in_step(self) -> None:
        """After a fault, discard replies up to a fresh identity: whatever was late has then come."""
        if self.in_step:
            return
        try:
            self._skip_to_identity()
        except LinkError:
            self.notice(f"{self.label} stays silent. Opening its link again.")
            self.link.open()
            self._skip_to_identity()
        self.in_step = True
        self._complaint = self.complaint() or self._complaint

    def receive(self, timeout_s: float | None = None) -> str:
        """One message from the link, as it came."""
        return str(self.link.read(timeout_s=timeout_s))

    def read_reply(self, timeout_s: float | None = None) -> str:
        """The next reply, passing over acknowledgements and identities left from resynchronising."""
        for _ in range(_MOST_STALE_REPLIES):
            reply = self.receive(timeout_s).strip(_PADDING)
            is_identity = self.has_identity and self.identity and self.identity in reply
            if reply and not is_identity and reply not in self.unasked_replies:
                return reply
        raise LinkError("a stream of replies that nobody asked for")

    def identify(self) -> str:
        """Ask until two answers agree: a garbled identity would spoil every later resynchronising."""
        previous, failures = None, 0
        for asked_before in range(2 * ATTEMPTS):
            try:
                self.wake()
                self.write(self.identity_query)
                identity = self.read_identity()
            except LinkError as error:
                failures += 1
                if failures == ATTEMPTS - 1:
                    raise
                if not isinstance(error, NoReply) or not self.link.is_serial:
                    self.link.close()
                continue
            if identity == previous and identity.isascii() and identity.isprintable():
                if asked_before > 1:
                    self.notice(f"{self.label} answered only when asked again.")
                self.in_step = False  # a late or stale reply may have put the answers one behind
                return identity
            previous = identity
        raise LinkError(f"its identity reads {_shorten(previous or '')}, and differs each time or is not text")

    def read_identity(self) -> str:
        for _ in range(_MOST_STALE_REPLIES):
            line = self.link.read_to_line_end().strip(_PADDING)
            if line and line not in self.unasked_replies:
                return line
        raise LinkError("a stream of replies that nobody asked for")

    def _skip_to_identity(self) -> None:
        self.write(self.identity_query)
        if not self.has_identity:  # no reply marks the end of the stale ones, but silence does
            self.receive()
            self.link.flush_read_buffer()
            return
        for _ in range(_MOST_STALE_REPLIES):
            if self.identity in self.receive():
                return
        raise LinkError("its replies make no sense")

    def _give_up(self, error: BenchError) -> BenchError:
        if isinstance(error, Unconfirmed):
            return BenchError(f"{self.label}: ", Advice(str(error)), ".", cause=error.cause)
        remedy = f"It reports {self._complaint}." if self._complaint else "Check its cable and power."
        failed = f"failed {self._attempts} times" if self._attempts > 1 else "failed"
        return LinkError(f"{self.label} {failed}: ", Advice(str(error)), f". {remedy}")

    def _why_silent(self, error: LinkError) -> str:
        if self.link.is_serial and not isinstance(error, CannotOpen) and (found := self._find_baud_rate()):
            return (
                f"{self.label} is set to {found} baud, not {self.link.serial['baud_rate']}. "
                f"Put baud_rate = {found} under [{self.link.role}] in the bench file."
            )
        return f"{self.label} does not answer: {error}. {link_remedy(self.link, error)}"

    def _find_baud_rate(self) -> int | None:
        """Another rate at which it says who it is. The link is left as it was."""
        link = self.link
        stated, timeout_s = link.serial["baud_rate"], link.timeout_s
        link.timeout_s = min(timeout_s, _BAUD_TRIAL_S)
        try:
            for rate in dict.fromkeys((self.serial["baud_rate"], *self.baud_rates)):
                link.serial["baud_rate"] = rate
                link.close()
                with contextlib.suppress(LinkError):
                    if rate != stated and re.search(self.identity_pattern, self.identify(), re.IGNORECASE):
                        return int(rate)
            return None
        finally:
            link.serial["baud_rate"], link.timeout_s = stated, timeout_s
            link.close()

    def write_if_possible(self, command: str) -> None:
        with contextlib.suppress(LinkError):
            self.write(command)

    def switch_off_first(self, command: str, is_live: Callable[[], bool], what: str) -> None:
        """Send `command` before asking anything, since it may get through where replies do not."""

        def attempt() -> None:
            self.write_if_possible(command)
            if is_live():
                raise Unconfirmed(f"{what} is still on")

        self.retry(attempt)


def make_safe(role: str, instrument: Any) -> None:
    """Switch off or close, where the role has anything to."""
    if role == "lamp":
        instrument.switch(False)
    elif role in SAFE_STATES:
        instrument.make_safe()


def _shorten(text: str) -> str:
    return ascii(text if len(text) <= 48 else text[:45] + "...")
