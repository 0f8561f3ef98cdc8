"""The errors that users see. Each message names the cause and the remedy."""


class PvlabError(Exception):
    """Something went wrong that a message can explain without a traceback."""

    exit_status = 1


class InputError(PvlabError, ValueError):
    """A file, option or address is wrong. Nothing was switched on."""

    exit_status = 2


class BenchError(PvlabError):
    """An instrument refused, failed or left its limits, and retrying did not help."""


class LinkError(BenchError):
    """An instrument gave no usable reply."""


class StorageError(PvlabError):
    """Measured data could not be written where it was meant to go."""


class Stopped(Exception):
    """The operator stopped the run. Raised out of a wait."""
