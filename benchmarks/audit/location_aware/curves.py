"""What the offline and online figures share: rising curves, controls and summaries."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

import numpy as np

from ...intervals import interval, lead
from ..verdicts import (
    INCONCLUSIVE,
    NOT_REPRODUCED,
    REPRODUCED,
    Control,
    Point,
    Reading,
    all_above,
)

RISE = (
    "A curve rises if its last point is above its first and no step on the way surely falls, on "
    "the same seeds."
)


def rising(at: str, curve: Sequence[Sequence[float]]) -> Point:
    """`curve` has each seed's score at each point of a range."""
    scores = np.array(curve)
    rise = interval(map(lead, scores[-1], scores[0]))
    figure = f"{scores[0].mean():.1f} to {scores[-1].mean():.1f} (rise {rise:.1f})"
    if any(interval(map(lead, later, earlier)).high < 0 for earlier, later in pairwise(scores)):
        return Point(at, f"{figure}, with a step that falls", NOT_REPRODUCED)
    return Point(at, figure, all_above([rise]) if rise.mean else INCONCLUSIVE)


def control_of(passing: Point, failing: Point) -> Control:
    """Each point's `at` says what was run."""
    return Control(
        f"{passing.at}: {passing.figure}",
        passing.verdict == REPRODUCED,
        f"{failing.at}: {failing.figure}",
        failing.verdict == NOT_REPRODUCED,
    )


def rising_control(what: str, curve: Sequence[Sequence[float]]) -> Control:
    return control_of(rising(what, curve), rising("the same curve backwards", curve[::-1]))


def tally(points: Iterable[Point]) -> str:
    """Such as "holds at 9 of 12 points and fails at 1". The rest are undecided."""
    counts = Counter(point.verdict for point in points)
    held, failed, total = counts[REPRODUCED], counts[NOT_REPRODUCED], counts.total()
    if total in (held, failed):
        return f"{'holds' if held else 'fails'} at all {total} points"
    kinds = {"holds": held, "fails": failed, "is undecided": total - held - failed}
    parts = [f"{what} at {count}" for what, count in kinds.items() if count]
    parts[0] += f" of {total} points"
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))


def summary(readings: Sequence[Reading], by: Callable[[Reading], str] = lambda _: "") -> str:
    """A sentence on where a claim holds. `by` names the kind of a reading, as in "with β = 1"."""
    kinds: dict[str, list[Point]] = {}
    for reading in readings:
        kinds.setdefault(by(reading), []).extend(reading.points)
    if len(kinds) == 1 or len({p.verdict for r in readings for p in r.points}) == 1:
        everywhere = tally(point for reading in readings for point in reading.points)
        return f"{f'Over {len(readings)} readings it' if readings[1:] else 'It'} {everywhere}."
    text = "; ".join(f"{kind} it {tally(points)}" for kind, points in kinds.items())
    return f"{text[0].upper()}{text[1:]}."
