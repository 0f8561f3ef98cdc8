"""Released names, signatures, options and JSON keys stay, and the stored runs keep their results."""

import json

import pytest

import pvlab
from tests import promises


@pytest.mark.parametrize(
    ("lines_now", "prefixes"),
    [(promises.option_lines, ("$ ",)), (promises.json_lines, ("json ",)), (promises.python_lines, None)],
    ids=["options", "json", "python"],
)
def test_nothing_released_is_gone_or_changed(lines_now, prefixes):
    stored = promises.stored_lines()
    others = {line for line in stored if line.startswith(prefixes or ("$ ", "json "))}
    promised = others if prefixes else stored - others
    assert len(promised) > 100
    assert sorted(promised - lines_now()) == []


def differences(stored, now, path=""):
    """Words for people may improve. Numbers, flags and codes may not change."""
    if isinstance(stored, dict):
        for key in stored.keys() - {"message", "label", "basis", "remedy", "notes", "source", "not_fitted", "reason"}:
            yield from differences(stored[key], now[key], f"{path}.{key}")
    elif isinstance(stored, list):
        now = now[: len(stored)] if path.endswith(".budget") else now  # a later release may add lines
        for place, (one, other) in enumerate(zip(stored, now, strict=True)):
            yield from differences(one, other, f"{path}[{place}]")
    # Iterative fits end a little apart on different processors.
    elif now != (pytest.approx(stored, rel=1e-4, abs=1e-15) if isinstance(stored, float) else stored):
        yield f"{path} was {stored}, and is {now}"


@pytest.mark.parametrize("name", ["run.h5", "cut-off.h5"])
def test_the_stored_runs_give_the_same_numbers_flags_and_codes(name, tmp_path):
    # Their intervals left out these two errors of the plate.
    (as_then := tmp_path / "as then.toml").write_text("[uncertainty]\nsurface_shortfall = 0\nplate_uniformity = 0\n")
    stored = json.loads((promises.STORED.parent / "results" / f"{name}.json").read_text(encoding="utf-8"))
    assert list(differences(stored, pvlab.analyze(promises.V1 / name, uncertainty=as_then).to_json())) == []
