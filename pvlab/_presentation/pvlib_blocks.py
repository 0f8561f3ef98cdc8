"""pvlib's arguments as text. Wherever they are shown, their notes must be too: those give each misfit."""

from collections.abc import Mapping

from pvlab.analysis._pvlib.parameters import BLOCKS, PvlibParameters


def argument_rows(parameters: PvlibParameters) -> list[tuple[str, str]]:
    """Each function's name, and its arguments as Python takes them."""
    blocks = {name: arguments for name in BLOCKS if (arguments := getattr(parameters, name))}
    return [
        (
            name,
            f"module={_spelled(arguments)}"
            if name == "sapm"
            else ", ".join(f"{k}={_spelled(v)}" for k, v in arguments.items()),
        )
        for name, arguments in blocks.items()
    ]


def _spelled(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_spelled(item)}" for key, item in value.items()) + "}"
    return f"{value:.7g}" if isinstance(value, float) else repr(value)
