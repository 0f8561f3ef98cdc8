import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvlab._lab.sample_lists import read_samples
from pvlab._model import printable
from pvlab.config.recipe import Sample
from pvlab.errors import InputError
from pvlab.gui._kit.numbers import parse_number

LIKE = Sample(area_cm2=1.0, operator="me")


def read(text):
    return read_samples(text, LIKE, parse_number)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("007\n\n1e5\n", [("007", 1.0, None, ""), ("1e5", 1.0, None, "")]),
        ("A\t0,25\ta-Si\tchipped\r\nB\t\tGaAs", [("A", 0.25, "asi", "chipped"), ("B", 1.0, "gaas", "")]),
        ("Lot\tSample ID\tArea [mm^2]\nL7\tA\t9", [("A", 0.09, None, "Lot: L7")]),
        ("name\tarea_cm2\ttechnology\nA\t4\tSilicon, PERC", [("A", 4.0, "perc", "")]),
        ('"6 in wafer\nB', [('"6 in wafer', 1.0, None, ""), ("B", 1.0, None, "")]),
    ],
)
def test_a_list_is_read_as_meant(text, expected):
    assert [(one.name, one.area_cm2, one.technology, one.notes) for one in read(text)] == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no sample"),
        ("A\t4\n\t4", "Line 2 has no name"),
        ("A\t-4", "above 0"),
        ("A\t4\twood", "no technology"),
        ("Sample\tArea (in²)\nA\t4", "cm², mm² or m²"),
        ("Sample\tArea / sq ft\nA\t4", "cannot be read as an area"),
        ("A\n" * 501, "at most 500"),
    ],
)
def test_a_doubtful_list_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@given(st.lists(st.text(min_size=1, max_size=40).filter(lambda name: printable(name).strip()), min_size=1, max_size=5))
def test_any_names_that_a_spreadsheet_copies_come_back_as_text(names):
    csv.writer(copied := io.StringIO(), dialect="excel-tab").writerows(
        [["Sample", "Area"], *([name, 2] for name in names)]
    )
    assert [(one.name, one.area_cm2) for one in read(copied.getvalue())] == [
        (printable(name).strip(), 2) for name in names
    ]
