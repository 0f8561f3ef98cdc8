"""How a run is steered from outside."""

from dataclasses import dataclass


@dataclass
class RunControl:
    """The operator's buttons. They may be pressed from any thread, or from a signal handler."""

    # Plain flags, not locks: a signal handler must never wait for a lock that its own thread holds.
    stop_requested: bool = False
    skip_requested: bool = False
    paused: bool = False
    confirmed: bool = False
    reading_c: float | None = None

    def stop(self) -> None:
        """End the run as soon as the bench can be made safe."""
        self.stop_requested = True

    def skip(self) -> None:
        """Leave out what remains of the present temperature."""
        self.skip_requested = True

    def pause(self) -> None:
        """Wait, in the dark, before the next step."""
        self.paused = True

    def proceed(self) -> None:
        """End a pause."""
        self.paused = False

    def confirm(self) -> None:
        """Answer the open question with yes."""
        self.confirmed = True

    def answer(self, reading_c: float) -> None:
        """Answer a question that asks for a thermometer's reading [°C]."""
        self.reading_c = reading_c
        self.confirm()
