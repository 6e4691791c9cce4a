"""Whether a ratio looks unbounded: it keeps growing with the size, or as a number shrinks."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Any

from ...solvers.core.clock import Clock
from ..candidates.candidate import Candidate, Cell
from ..candidates.space import PARAMETERS, Space
from .judge import Trial

# A ratio with a limit gains about half as much from each doubling of the size; even log n
# gains as much again. A tenth of a number must at least treble a ratio that follows it.
_AS_MUCH_AGAIN, _LEAST_GAIN, _FOR_A_TENTH, _TENTHS = 0.8, 0.1, 3.0, 3


def with_size(space: Space, by_size: Mapping[tuple[int, ...], Trial]) -> dict[str, Any] | None:
    """The worst ratio up to the largest size, and up to its half, its quarter and so on."""
    found = []
    for k, kind in enumerate(space.most):
        largest = max(sizes[k] for sizes in by_size)
        series = [
            (n, max(ratios))
            for n in sorted({math.ceil(largest / 2**halvings) for halvings in range(4)})
            if (ratios := [trial.ratio for sizes, trial in by_size.items() if sizes[k] <= n])
        ]
        if len(series) >= 3:
            (a, first), (b, second), (c, third) = series[-3:]
            earlier, later = (second - first) / math.log(b / a), (third - second) / math.log(c / b)
            if second - first > _LEAST_GAIN * first and later > _AS_MUCH_AGAIN * earlier:
                found.append((third / first, {"grows_with": f"{kind}s", "series": series}))
    return max(found, key=lambda entry: entry[0])[1] if found else None


def as_a_number_shrinks(
    worst: Trial, space: Space, judged: Callable[[Candidate], Trial | None], clock: Clock
) -> dict[str, Any] | None:
    candidate = worst.candidate
    for cells in _small_numbers(candidate, space):
        largest = max(cells, key=candidate.__getitem__)
        series: list[tuple[float, float]] = []
        for power in range(_TENTHS + 1, -_TENTHS - 1, -1):
            scaled = candidate.copy()
            for cell in cells:
                scaled[cell] = space.spans[cell[0]][cell[2]].fitted(candidate[cell] * 10.0**power)
            trial = None if clock.expired else judged(scaled)
            if trial and trial.kind == "ratio" and math.isfinite(trial.ratio) and scaled[largest]:
                series.append((scaled[largest], trial.ratio))
        for first in range(len(series) - _TENTHS):
            part = series[first : first + _TENTHS + 1]
            if all(later > _FOR_A_TENTH * earlier for (_, earlier), (_, later) in pairwise(part)):
                name = largest[2] if largest[0] == PARAMETERS else f"{largest[0]}.{largest[2]}"
                return {"grows_as_it_shrinks": name, "series": part}
    return None


def _small_numbers(candidate: Candidate, space: Space) -> Iterator[list[Cell]]:
    """The least few of a column, or of all columns, and the numbers of each row."""
    cells = [
        c for c in candidate.cells(space) if candidate[c] > 0 and not space.spans[c[0]][c[2]].whole
    ]
    groups = {}
    for cell in sorted(cells, key=candidate.__getitem__):
        smaller = [other for other in cells if candidate[other] <= candidate[cell]]
        in_column = [other for other in smaller if other[::2] == cell[::2]]
        in_row = [other for other in cells if other[:2] == cell[:2]]
        groups |= dict.fromkeys(map(tuple, (in_column, smaller, in_row)))
    return (list(group) for group in groups)
