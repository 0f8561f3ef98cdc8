import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvlab.instruments import replies

values = st.lists(st.floats(-1e6, 1e6, allow_subnormal=False, width=32), min_size=1, max_size=6)


def spelled(numbers):
    return ",".join(f"{number:+.6E}" for number in numbers)


@given(values)
def test_readings_come_back_as_sent(numbers):
    assert np.allclose(replies.readings(spelled(numbers), len(numbers), 1)[:, 0], numbers, rtol=1e-6, atol=0)


@given(values)
def test_no_cut_reply_passes(numbers):
    for parse, reply in ((replies.readings, spelled(numbers)), (replies.sealed_numbers, spelled(numbers) + ";1")):
        for length in range(len(reply)):
            with pytest.raises(ValueError):
                parse(reply[:length], len(numbers), 1)


@given(values, st.integers(0, 1000), st.characters(exclude_characters="0123456789+-.,eE \t"))
def test_no_reply_with_a_foreign_character_passes(numbers, place, noise):
    reply = spelled(numbers)
    place %= len(reply)
    with pytest.raises(ValueError):
        replies.readings(reply[:place] + noise + reply[place + 1 :], len(numbers), 1)


@pytest.mark.parametrize("reply", ["", "nan", "inf", "1_0", "2 5", "25,0", "1e999", "٢٥"])
def test_what_python_would_take_for_a_number_is_not_enough(reply):
    with pytest.raises(ValueError):
        replies.number(reply)


def test_the_manuals_example_reading():
    reply = "+1.000206E+00,+1.000000E-04,+9.910000E+37,+7.282600E+01,+4.813200E+04"
    assert replies.readings(reply, 1, 5).tolist() == [[1.000206, 1e-4, 9.91e37, 72.826, 48132]]
    with pytest.raises(ValueError, match="5 fields in place of 4"):
        replies.readings(reply, 1, 4)
