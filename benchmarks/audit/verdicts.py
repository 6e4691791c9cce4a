"""The verdicts: how a point is judged, and how points, readings and controls add up to one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean
from typing import Any, Self

import numpy as np

from ..intervals import Interval, interval, lead

REPRODUCED, NOT_REPRODUCED, INCONCLUSIVE = "reproduced", "not reproduced", "inconclusive"
DEPENDS, IN_PART = "depends on the reading", "holds in part of the range"
REFUTED, VACUOUS, NOT_TESTED = "refuted", "vacuous at the paper's settings", "not tested"
UNBROKEN, NEEDS_DATA = "no counterexample", "needs CROWDOPT_DATA"

RISE = (
    "A curve rises if its last point is above its first and no step on the way surely falls, on "
    "the same seeds."
)

_AT_A_POINT = {REPRODUCED: "holds", NOT_REPRODUCED: "does not hold", INCONCLUSIVE: "undecided"}
_ANSWERS = {
    REPRODUCED: "yes",
    NOT_REPRODUCED: "no",
    IN_PART: "in part of the range",
    DEPENDS: "depends on the setting",
}


@dataclass(frozen=True)
class Point:
    """One place in the paper's range, such as "50 phones". `at` is empty if there is only one."""

    at: str
    figure: str
    verdict: str


@dataclass(frozen=True)
class Reading:
    """One way to fill in what the paper leaves open, as options that `--set` takes.

    The key `score` names the metric that is judged, where that is open too.
    """

    setting: Mapping[str, Any]
    points: Sequence[Point]

    @property
    def name(self) -> str:
        return ", ".join(f"{key}={value}" for key, value in self.setting.items()) or "as published"

    @property
    def verdict(self) -> str:
        verdicts = {point.verdict for point in self.points}
        if len(verdicts) == 1:
            return verdicts.pop()
        return IN_PART if REPRODUCED in verdicts else INCONCLUSIVE

    @property
    def figure(self) -> str:
        return "; ".join(f"{p.at}: {p.figure}" if p.at else p.figure for p in self.points)

    @property
    def where(self) -> str:
        """The verdict, or the points that have each one."""
        places = _grouped((point.verdict, point.at) for point in self.points)
        if len(places) == 1:
            return self.verdict
        return "; ".join(f"{_AT_A_POINT.get(v, v)} at {', '.join(at)}" for v, at in places.items())

    def to_dict(self) -> dict[str, Any]:
        about = {key: getattr(self, key) for key in ("figure", "verdict", "where")}
        return {"setting": dict(self.setting), **about, "points": list(map(vars, self.points))}


@dataclass(frozen=True)
class Control:
    """The same test on something that should pass, and on something that should fail.

    `passing` and `failing` say what was run, and its figure. The flags say how that came out.
    """

    passing: str
    can_pass: bool
    failing: str
    can_fail: bool

    @classmethod
    def of(cls, passing: str, good: Point | Reading, failing: str, bad: Point | Reading) -> Self:
        return cls(passing, good.verdict == REPRODUCED, failing, bad.verdict == NOT_REPRODUCED)

    @classmethod
    def of_points(cls, good: Point, bad: Point) -> Self:
        """Each point's `at` says what was run."""
        return cls.of(f"{good.at}: {good.figure}", good, f"{bad.at}: {bad.figure}", bad)

    def applied_to(self, verdict: str) -> str:
        """A witness, or a constant that exceeds the optimum, needs no control to stand."""
        has_power = self.can_pass and self.can_fail
        return verdict if has_power or verdict in (REFUTED, VACUOUS) else INCONCLUSIVE

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"can_pass": bool(self.can_pass), "can_fail": bool(self.can_fail)}


def overall(readings: Sequence[Reading]) -> str:
    verdicts = {reading.verdict for reading in readings}
    return verdicts.pop() if len(verdicts) == 1 else DEPENDS


def in_words(verdict: str, readings: Sequence[Reading], ours: bool) -> str:
    """A mixed verdict sounds partly negative, so it says if points are only too close to call."""
    points = {point.verdict for reading in readings for point in reading.points}
    words = _ANSWERS.get(verdict, verdict) if ours else verdict
    if verdict in (DEPENDS, IN_PART) and NOT_REPRODUCED not in points:
        return f"{words}, and is contradicted nowhere"
    if verdict == DEPENDS and REPRODUCED not in points:
        return f"{words}, and is shown nowhere"
    return words


def whereabouts(readings: Sequence[Reading]) -> str | None:
    """Under which readings, and at which points, the claim holds. None if they all agree."""
    by_outcome = _grouped((reading.where, reading.name) for reading in readings)
    if len(by_outcome) > 1:
        return ". ".join(f"With {' or '.join(names)}: {w}" for w, names in by_outcome.items())
    return readings[0].where if readings and readings[0].where != readings[0].verdict else None


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for key, member in pairs:
        groups.setdefault(key, []).append(member)
    return groups


def all_above(intervals: Sequence[Interval], level: float = 0.0) -> str:
    if any(one.high < level for one in intervals):
        return NOT_REPRODUCED
    return REPRODUCED if all(one.low >= level for one in intervals) else INCONCLUSIVE


def all_within(*checks: tuple[Interval, float, float]) -> str:
    """For (interval, low, high): reproduced if each lies inside, and not if one lies outside."""
    if any(one.high < low or one.low > high for one, low, high in checks):
        return NOT_REPRODUCED
    inside = all(low <= one.low and one.high <= high for one, low, high in checks)
    return REPRODUCED if inside else INCONCLUSIVE


def ranking(
    at: str, scores: Sequence[Mapping[str, float]], pairs: Iterable[tuple[str, str]]
) -> Point:
    """`scores` has each method's score for each seed, and each pair names the better first.

    The figure gives the means, and the lead that is least sure.
    """
    leads = {(a, b): interval(lead(run[a], run[b]) for run in scores) for a, b in pairs}
    means = ", ".join(
        f"{name} {fmean(run[name] for run in scores):.1f}"
        for name in scores[0]
        if any(name in pair for pair in leads)
    )
    (a, b), least = min(leads.items(), key=lambda item: (item[1].high >= 0, item[1].low))
    verdict = all_above(list(leads.values()))
    is_a_tie = verdict == REPRODUCED and least.mean == 0
    return Point(at, f"{means} ({a} − {b} = {least:.1f})", INCONCLUSIVE if is_a_tie else verdict)


def rising(at: str, curve: Sequence[Sequence[float]]) -> Point:
    """`curve` has each seed's score at each point of a range."""
    scores = np.array(curve)
    rise = interval(map(lead, scores[-1], scores[0]))
    first, last = (f"{scores[end].mean():.1f}" for end in (0, -1))
    ends = f"{first} at both ends" if first == last else f"{first} to {last}"
    figure = f"{ends} (a rise of {rise:.1f})"
    if any(interval(map(lead, later, earlier)).high < 0 for earlier, later in pairwise(scores)):
        return Point(at, f"{figure}, with a step that falls", NOT_REPRODUCED)
    return Point(at, figure, all_above([rise]) if rise.mean else INCONCLUSIVE)


def rising_control(what: str, curve: Sequence[Sequence[float]]) -> Control:
    return Control.of_points(rising(what, curve), rising("the same curve backwards", curve[::-1]))
