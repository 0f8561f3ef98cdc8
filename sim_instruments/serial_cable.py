"""A pseudo-terminal, dressed as the socket that the server expects. Windows has none."""

import os
import sys

_NOISE = b"\xfe"


class SerialCable:
    """The instrument's end. If the computer's end is at another baud rate, only noise gets through."""

    def __init__(self, baud_rate: int) -> None:
        if sys.platform == "win32":
            raise ValueError("smu_link=serial needs a pseudo-terminal, which Windows lacks. Use smu_baud_rate alone.")
        import termios
        import tty

        if not hasattr(termios, f"B{baud_rate}"):
            raise ValueError(f"smu_baud_rate is {baud_rate}, but a serial port needs a usual rate, such as 9600.")
        self._speed = getattr(termios, f"B{baud_rate}")
        # The computer's end stays open here too, so that clients can come and go.
        self._instrument_end, self._computer_end = os.openpty()
        tty.setraw(self._computer_end)
        os.set_blocking(self._instrument_end, False)
        self.device = os.ttyname(self._computer_end)
        self._read_settings = termios.tcgetattr

    def fileno(self) -> int:
        return self._instrument_end

    def recv(self, size: int) -> bytes:
        data = os.read(self._instrument_end, size)
        return data if self._speeds_agree() else _NOISE + b"\r"

    def send(self, data: bytes) -> int:
        return os.write(self._instrument_end, data if self._speeds_agree() else _NOISE * len(data))

    def close(self) -> None:
        os.close(self._instrument_end)
        os.close(self._computer_end)

    def _speeds_agree(self) -> bool:
        return bool(self._read_settings(self._computer_end)[4] == self._speed)
