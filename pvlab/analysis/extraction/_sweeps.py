"""Many sweeps as one pair of arrays, and how raw readings are brought into that form."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pvlab._model import OVERFLOW, Floats

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Sweeps:
    """One sweep a row. Past its `count`, a row repeats its last point."""

    voltage: Floats
    current: Floats
    count: Indices

    @cached_property
    def valid(self) -> Mask:
        return np.arange(self.voltage.shape[1]) < self.count[:, None]

    @cached_property
    def noise(self) -> Floats:
        """The standard deviation of one current reading, from how far points lie off their neighbours' chord."""
        v, i = self.voltage, self.current
        share = (v[:, 1:-1] - v[:, :-2]) / (v[:, 2:] - v[:, :-2])
        off_chord = i[:, 1:-1] - i[:, :-2] - share * (i[:, 2:] - i[:, :-2])
        # Differencing again removes the curve's own bend. For white noise the median is then 1.51 σ.
        rough = np.where(self.valid[:, 3:], np.abs(np.diff(off_chord, axis=1)), np.inf)
        rough.sort(axis=1)
        median = rough[np.arange(len(v)), np.maximum(self.count - 4, 0) // 2]
        return np.where(np.isfinite(median), median / 1.51, 0.0)

    def at(self, index: Indices) -> tuple[Floats, Floats]:
        """Voltage and current at one index a row, or at several. Indices beyond a row's ends give its ends."""
        rows, width = self.voltage.shape
        start = np.arange(rows) * width
        flat = np.minimum(np.maximum(index, 0), width - 1) + (start if index.ndim == 1 else start[:, None])
        return self.voltage.take(flat), self.current.take(flat)

    def below(self, voltage: Floats) -> Indices:
        """How many points of each row lie below a voltage."""
        return np.minimum(np.count_nonzero(self.voltage < voltage[:, None], axis=1), self.count)

    def above(self, current: Floats) -> Indices:
        """How many points carry more than a current. On a falling curve this finds it, whatever the noise."""
        return np.minimum(np.count_nonzero(self.current > current[:, None], axis=1), self.count)

    def current_at(self, voltage: Floats) -> Floats:
        """By linear interpolation; beyond the ends, the nearest reading."""
        index = self.below(voltage)
        (v0, i0), (v1, i1) = self.at(index - 1), self.at(index)
        return np.where(v1 > v0, i0 + (i1 - i0) * (voltage - v0) / (v1 - v0), i0)

    def voltage_at(self, current: Floats) -> Floats:
        """By linear interpolation; beyond the ends, the nearest reading."""
        index = self.above(current)
        (v0, i0), (v1, i1) = self.at(index - 1), self.at(index)
        return np.where(i1 < i0, v0 + (v1 - v0) * np.clip((current - i0) / (i1 - i0), 0, 1), (v0 + v1) / 2)

    def rows(self, chosen: Mask | Indices) -> "Sweeps":
        return Sweeps(self.voltage[chosen], self.current[chosen], self.count[chosen])

    def keep(self, wanted: Mask) -> "Sweeps":
        """Without the other points."""
        wanted = wanted & self.valid
        count = np.count_nonzero(wanted, axis=1)
        if np.array_equal(count, self.count):
            return self
        return self._reordered(np.argsort(~wanted, axis=1, kind="stable"), count)

    def sorted(self) -> "Sweeps":
        """By rising voltage."""
        if (self.voltage[:, 1:] >= self.voltage[:, :-1]).all():
            return self
        order = np.argsort(np.where(self.valid, self.voltage, np.inf), axis=1, kind="stable")
        return self._reordered(order, self.count)

    def _reordered(self, order: Indices, count: Indices) -> "Sweeps":
        padded = np.minimum(np.arange(order.shape[1]), np.maximum(count - 1, 0)[:, None])
        voltage, current = self.at(np.take_along_axis(order, padded, axis=1))
        voltage[count == 0] = current[count == 0] = 0.0
        return Sweeps(voltage, current, count)


def readable(voltage: Floats, current: Floats) -> tuple[Sweeps, Mask]:
    """The readings that are numbers, in their own order, and which sweeps held an overflow code."""
    size = np.fmax(np.abs(voltage), np.abs(current))
    overflow = size >= OVERFLOW
    everything = Sweeps(voltage, current, np.full(len(voltage), voltage.shape[1]))
    return everything.keep(~(overflow | np.isnan(voltage) | np.isnan(current))), np.count_nonzero(overflow, axis=1) > 0


def merge_repeats(sweeps: Sweeps) -> Sweeps:
    """Average readings taken at one voltage."""
    v, valid = sweeps.voltage, sweeps.valid
    tolerance = 0.02 * (v[:, -1] - v[:, 0]) / np.maximum(sweeps.count, 1)
    is_first = np.ones_like(valid)
    is_first[:, 1:] = np.diff(v, axis=1) > tolerance[:, None]
    if (is_first | ~valid).all():
        return sweeps
    group = np.cumsum(is_first.ravel()) - 1
    weight = valid.ravel().astype(float)
    members = np.maximum(np.bincount(group, weight), 1.0)
    voltage, current = (
        (np.bincount(group, weight * values.ravel()) / members)[group].reshape(v.shape)
        for values in (v, sweeps.current)
    )
    return Sweeps(voltage, current, sweeps.count).keep(is_first)


def drop_spikes(sweeps: Sweeps) -> Sweeps:
    """Remove single wild readings. A monotonic curve equals its running median, so it loses nothing."""
    before, here, after = sweeps.current[:, :-2], sweeps.current[:, 1:-1], sweeps.current[:, 2:]
    low, high = np.minimum(before, after), np.maximum(before, after)
    excess = np.maximum(low - here, here - high)
    spike = np.zeros_like(sweeps.valid)
    spike[:, 1:-1] = excess > np.maximum(8 * sweeps.noise[:, None], 0.005 * np.abs(low))
    rows, last = np.arange(len(spike)), np.maximum(sweeps.count - 1, 0)
    trend = np.sign(sweeps.at(last - 1)[1] - sweeps.current[:, 1])
    for end, inward in ((np.zeros_like(last), 1), (last, -1)):
        # An end has one neighbour. It is wild if it leaps against the trend, or far beyond it.
        wild, near, far = sweeps.at(end[:, None] + inward * np.arange(3))[1].T
        leap = inward * trend * (near - wild)
        allowed = 8 * sweeps.noise + 0.02 * np.abs(near) + np.where(leap > 0, 50, 3) * np.abs(near - far)
        spike[rows, end] = (np.abs(leap) > allowed) & (sweeps.count > 20)
    return sweeps.keep(~spike)


def restore_signs(sweeps: Sweeps) -> Sweeps:
    """Undo the absolute value that some programs store: it folds the curve upward at Voc."""
    current = sweeps.current
    fold = current.argmin(axis=1)
    if not (interior := (current.min(axis=1) >= 0) & (fold > 1) & (fold < sweeps.count - 1)).any():
        return sweeps
    farthest, far, left, low, right = sweeps.at(fold[:, None] + np.arange(-3, 2))[1].T
    ends = np.minimum(current[:, 0], current[:, -1])
    # A true fold comes to within a step of zero, and climbs out on both sides by far more than the noise.
    folded = interior & (low < 0.6 * np.maximum(left, right)) & (far > left) & (ends - low > 10 * sweeps.noise)
    # The lowest point takes the sign that the three before it are heading for.
    first_negative = fold + (3 * left - 3 * far + farthest > 0)
    flip = folded[:, None] & (np.arange(current.shape[1]) >= first_negative[:, None])
    return Sweeps(sweeps.voltage, np.where(flip, -current, current), sweeps.count)


def orientation(sweeps: Sweeps) -> tuple[Floats, Floats]:
    """The signs by which to multiply voltage and current, so that power is generated in the first quadrant."""
    v = sweeps.voltage
    at_zero = sweeps.current_at(np.zeros(len(v)))
    change = sweeps.current[:, -1] - sweeps.current[:, 0]
    falling = np.where(change > 0, -1.0, 1.0)
    # Where the current hardly changes, its slope says nothing, and the sweep's own side is taken.
    is_flat = np.abs(change) < 0.1 * np.abs(at_zero)
    is_reversed = np.where(is_flat, -v[:, 0] > v[:, -1], (falling * at_zero < 0) & (v[:, 0] < 0))
    voltage_sign = np.where(is_reversed, -1.0, 1.0)
    return voltage_sign, np.where(is_flat, np.where(at_zero < 0, -1.0, 1.0), falling * voltage_sign)


def with_signs(sweeps: Sweeps, voltage_sign: Floats, current_sign: Floats) -> Sweeps:
    if (voltage_sign > 0).all() and (current_sign > 0).all():
        return sweeps
    voltage, current = sweeps.voltage * voltage_sign[:, None], sweeps.current * current_sign[:, None]
    return Sweeps(voltage, current, sweeps.count).sorted()


def drop_plateaus(sweeps: Sweeps) -> Sweeps:
    """Remove readings that sit at the source's limit past Voc, or at zero: a lifted probe, or a passive load."""
    limit = sweeps.current.min(axis=1)
    tolerance = 5 * sweeps.noise + 1e-4 * np.abs(sweeps.current[:, 0])
    at_limit = (sweeps.current <= np.minimum(0.998 * limit, -tolerance)[:, None]) & sweeps.valid
    at_zero = (np.abs(sweeps.current) <= tolerance[:, None]) & sweeps.valid
    # A curve may also creep through zero. A plateau there is entered at speed.
    before = sweeps.at(at_zero.argmax(axis=1)[:, None] - np.array([1, 2]))[1]
    at_zero &= (np.abs(before).max(axis=1) > 10 * tolerance)[:, None]
    for plateau in (at_limit, at_zero):
        plateau &= (np.count_nonzero(plateau, axis=1) > 1)[:, None]
    return sweeps.keep(~(at_limit | at_zero))
