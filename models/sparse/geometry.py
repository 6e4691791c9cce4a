"""Numbers as they were written, and distances whose order and ties do not depend on rounding."""

from decimal import Context, Decimal, localcontext

import numpy as np

# Enough digits to subtract any two floats without rounding.
EXACTLY = Context(prec=1500)
_LARGE_OFFSET = 1024


def written(value: float) -> Decimal:
    """The shortest decimal that is read as this float."""
    return Decimal(repr(float(value)))


def centred(values: np.ndarray) -> tuple[float, np.ndarray]:
    """An origin, and the values measured from it. It is 0 unless they share a large offset."""
    known = values[~np.isnan(values)]
    if not len(known) or np.ptp(known) * _LARGE_OFFSET >= abs(known[0]):
        return 0.0, values
    origin = written(known[0])
    return float(origin), np.array([float(EXACTLY.subtract(written(v), origin)) for v in values])


def deviation(values: np.ndarray) -> np.ndarray:
    """Each column's standard deviation, also where squares would underflow; 1 in place of 0."""
    unit = np.ldexp(1.0, np.frexp(np.abs(values).max(axis=0))[1])
    spread = (values / unit).std(axis=0) * unit
    return np.where(spread > 0, spread, 1.0)


_ROUNDING = 1e-14
_HALF_THE_EQUATOR = 2e7
# A computed coordinate carries the rounding of the larger numbers that it came from.
_COMPUTED_FROM = 1e3


class Geometry:
    """`distances[a, b]` is a float that compares with the rest of row a as the true distance does.

    Short decimals are exact. Longer ones, such as 0.1 * 3, and projected ones have been rounded,
    so distances that differ by no more than that rounding tie.
    """

    def __init__(self, positions: np.ndarray, projected: bool) -> None:
        self._positions, self._projected = positions, projected
        numbers = [written(value) for value in positions.ravel()]
        self._written = np.array(numbers, dtype=object).reshape(positions.shape)
        with localcontext(EXACTLY):
            rounded = [abs(float(number)) for number in numbers if not _is_short(number)]
            lost = [float(number - Decimal(float(number))) for number in numbers]
        self._lost, self._largest_rounded = np.reshape(lost, (-1, 2)), max(rounded, default=0.0)
        self._whole = None if rounded or projected else _in_whole_units(numbers).reshape(-1, 2)
        self.distances = np.empty((len(positions), len(positions)))
        for cell in range(len(positions)):
            self.distances[cell] = self._distances_from(cell)

    def precise_distance(self, cell: int, other: int) -> Decimal:
        """The distance to as many digits as the current decimal context has."""
        if self._whole is None:
            return Decimal(self.distances[cell, other])
        dx, dy = self._written[cell] - self._written[other]
        return (dx * dx + dy * dy).sqrt()

    def _distances_from(self, cell: int) -> np.ndarray:
        steps = (self._positions - self._positions[cell]) + (self._lost - self._lost[cell])
        distance = np.hypot(*steps.T)
        sizes = distance[order := np.argsort(distance)]
        gaps = np.diff(sizes, prepend=-np.inf)
        if self._whole is None:
            is_new = gaps > self._noise(cell, sizes)
            distance[order] = np.maximum.accumulate(np.where(is_new, sizes, 0))
        elif (gaps <= _ROUNDING * sizes).any():
            squares = ((self._whole - self._whole[cell]) ** 2).sum(axis=1)
            _, first, rank = np.unique(squares, return_index=True, return_inverse=True)
            return _strictly_rising(distance[first])[rank]
        return distance

    def _noise(self, cell: int, sizes: np.ndarray) -> np.ndarray | float:
        if self._projected:
            return _ROUNDING * _HALF_THE_EQUATOR
        nearby = np.abs(self._positions[cell]).max() + _COMPUTED_FROM * sizes
        return _ROUNDING * np.maximum(np.minimum(self._largest_rounded, nearby), sizes)


def _is_short(number: Decimal) -> bool:
    digits = len(number.normalize().as_tuple().digits)
    return digits <= 14 or (abs(number) < 2**53 and number == round(number, 3))


def _in_whole_units(numbers: list[Decimal]) -> np.ndarray:
    """Pairs of coordinates as integers from the first pair, in a type that holds their squares."""
    with localcontext(EXACTLY):
        place = min((int(number.normalize().as_tuple().exponent) for number in numbers), default=0)
        whole = [int((number - numbers[k % 2]).scaleb(-place)) for k, number in enumerate(numbers)]
    return np.array(whole, dtype=np.int64 if max(map(abs, whole), default=0) < 2**30 else object)


def _strictly_rising(sizes: np.ndarray) -> np.ndarray:
    """Lifts each size that is not above the one before it to the next float that is."""
    rank = np.arange(len(sizes))
    return (np.maximum.accumulate(sizes.view(np.int64) - rank) + rank).view(np.float64)
