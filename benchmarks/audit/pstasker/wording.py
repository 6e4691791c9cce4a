"""Figures in few characters."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...intervals import Interval
from ..verdicts import Reading


@dataclass(frozen=True)
class Tally:
    count: int
    total: int

    def __str__(self) -> str:
        return f"{self.count} of {self.total}"


def tally(readings: Sequence[Reading], verdict: str) -> Tally:
    """How many points, of all the readings, have the verdict."""
    verdicts = [point.verdict for reading in readings for point in reading.points]
    return Tally(verdicts.count(verdict), len(verdicts))


def everywhere(readings: Sequence[Reading], verdict: str) -> bool:
    return all(reading.verdict == verdict for reading in readings)


def percent(figure: Interval) -> str:
    return f"{figure:z.1f}%".replace("-", "−")


def span(percentages: Iterable[float]) -> str:
    ordered = sorted(percentages)
    return f"{ordered[0]:z.1f}% to {ordered[-1]:z.1f}%".replace("-", "−")
