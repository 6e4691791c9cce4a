"""Figures in few characters."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...intervals import Interval
from ..verdicts import INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED, Reading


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


def outcomes(readings: Sequence[Reading]) -> str:
    """Such as "holds for A; is undecided for B (2 of 4 readings); is contradicted nowhere"."""

    def named(verdict: str) -> str:
        counts = Counter(p.at for one in readings for p in one.points if p.verdict == verdict)
        names = [
            at if count == len(readings) else f"{at} ({count} of {len(readings)} readings)"
            for at, count in counts.most_common()
        ]
        return f"for {', '.join(names)}" if names else ""

    undecided = f"is undecided {where}; " if (where := named(INCONCLUSIVE)) else ""
    return (
        f"holds {named(REPRODUCED) or 'nowhere'}; {undecided}"
        f"is contradicted {named(NOT_REPRODUCED) or 'nowhere'}"
    )


def percent(figure: Interval) -> str:
    return f"{figure:z.1f}%".replace("-", "−")


def span(percentages: Iterable[float]) -> str:
    ordered = sorted(percentages)
    return f"{ordered[0]:z.1f}% to {ordered[-1]:z.1f}%".replace("-", "−")
