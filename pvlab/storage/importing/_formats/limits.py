"""How large a file may be. Each limit is far above real use, and keeps a refusal under 1 GB of memory."""

from pvlab.errors import InputError

FILE_BYTES = 64_000_000
UNPACKED_BYTES = 200_000_000
ROWS = 1_000_000
COLUMNS = 5_000
CELLS = 3_000_000
CURVES = 100_000
DEVICES = 5_000  # with more than one row each, and so with fits
BLOCKS = 20_000
CELL_CHARACTERS = 5_000  # the rest of a longer cell is not looked at
FILES = 200_000


class Unreadable(InputError):
    """A file cannot be read. The message leaves out the path, which the caller puts in front."""


class NoData(Unreadable):
    """A file, or one part of it, holds nothing that looks like I-V data."""


def check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise Unreadable(f"it has more than the limit of {limit:,} {what}. Split it into smaller files.")
