"""Figures in few characters."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...intervals import Interval
from ..verdicts import INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED, Reading


@dataclass(frozen=True)
class Count:
    count: int
    total: int

    def __str__(self) -> str:
        return f"{self.count} of {self.total}"


def tally(readings: Sequence[Reading], verdict: str) -> Count:
    """How many points, of all the readings, have the verdict."""
    verdicts = [point.verdict for reading in readings for point in reading.points]
    return Count(verdicts.count(verdict), len(verdicts))


def everywhere(readings: Sequence[Reading], verdict: str) -> bool:
    return all(reading.verdict == verdict for reading in readings)


def outcomes(readings: Sequence[Reading], unit: str) -> str:
    """Such as "holds in 10 of 12 readings and fails in 2"."""
    words = {REPRODUCED: "holds", NOT_REPRODUCED: "fails", INCONCLUSIVE: "is undecided"}
    (word, first), *others = [(w, n) for v, w in words.items() if (n := tally(readings, v)).count]
    parts = [f"{word} in {first} {unit}", *(f"{w} in {n.count}" for w, n in others)]
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))


def signed(percentage: float) -> str:
    return f"{percentage:z.1f}%".replace("-", "−")


def percent(figure: Interval) -> str:
    return f"{figure:z.1f}%".replace("-", "−")


def span(percentages: Iterable[float]) -> str:
    ordered = sorted(percentages)
    return " to ".join(dict.fromkeys((signed(ordered[0]), signed(ordered[-1]))))
