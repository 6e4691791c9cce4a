"""Counts and figures in the words that all the findings use."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from ..formatting import counted
from ..intervals import Interval
from .verdicts import INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED, Point, Reading

_VERBS = {REPRODUCED: "holds", NOT_REPRODUCED: "fails", INCONCLUSIVE: "is undecided"}


@dataclass(frozen=True)
class Tally:
    count: int
    total: int

    def __str__(self) -> str:
        return f"{self.count or 'none'} of {self.total}"


def tally(found: Iterable[Point | Reading], verdict: str) -> Tally:
    """How many of the points, or of the readings' points, have the verdict."""
    points = (p for one in found for p in (one.points if isinstance(one, Reading) else [one]))
    verdicts = [point.verdict for point in points]
    return Tally(verdicts.count(verdict), len(verdicts))


def outcomes(found: Sequence[Point | Reading], unit: str = "point") -> str:
    """Such as "holds at 9 of 12 points, fails at 1 and is undecided at 2"."""
    at = "at" if unit in ("point", "step") else "in"
    counts = {verb: tally(found, verdict) for verdict, verb in _VERBS.items()}
    (verb, first), *others = [(verb, n) for verb, n in counts.items() if n.count]
    if first.total == 1:
        return verb
    share = f"{first.count} of" if others else "all"
    opening = f"{verb} {at} {share} {counted(first.total, unit)}".replace("all 2 ", "both ")
    return listed([opening, *(f"{verb} {at} {n.count}" for verb, n in others)])


def summary(readings: Sequence[Reading], by: Callable[[Reading], str] = lambda _: "") -> str:
    """A sentence on where a claim holds. `by` names the kind of a reading, as in "with β = 1"."""
    kinds: dict[str, list[Reading]] = {}
    for reading in readings:
        kinds.setdefault(by(reading), []).append(reading)
    if len(kinds) == 1 or len({p.verdict for r in readings for p in r.points}) == 1:
        opening = f"Over {len(readings)} readings, it" if readings[1:] else "It"
        return f"{opening} {outcomes(readings)}."
    return " ".join(sentence(f"{kind}, it {outcomes(own)}") for kind, own in kinds.items())


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:].removesuffix(".") + "."


def listed(values: Iterable[object]) -> str:
    *others, last = map(str, values)
    return f"{', '.join(others)} and {last}" if others else last


def span(values: Iterable[float], shown: str | Callable[[float], str]) -> str:
    """The least and the most, or one figure if they read the same. `shown` may be a format."""
    ordered = sorted(values)
    ends = (
        format(v, shown) if isinstance(shown, str) else shown(v) for v in (ordered[0], ordered[-1])
    )
    return " to ".join(dict.fromkeys(ends))


def percent(percentage: float | Interval) -> str:
    return f"{percentage:z.1f}%".replace("-", "−")
