"""A claim, the verdicts that it can get, and what a test of it is given."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from ...models.definition.instance import Instance
from ..intervals import Interval

T = TypeVar("T")

REFUTED, VACUOUS = "refuted", "vacuous at the paper's settings"
REPRODUCED, NOT_REPRODUCED, INCONCLUSIVE = "reproduced", "not reproduced", "inconclusive"


class NeedsData(Exception):
    """A claim cannot be tested without this part of CROWDOPT_DATA."""


@dataclass(frozen=True)
class Finding:
    """`replay` holds the arguments that show the counterexample, with {} for the witness file."""

    verdict: str
    measured: str
    witness: Instance | None = None
    replay: str = ""


@dataclass(frozen=True)
class Audit:
    """One run's settings. `shared` keeps the experiments that several claims read."""

    full: bool = False
    seed: int = 0
    _done: dict[Any, Any] = field(default_factory=dict)

    def seeds(self, quick: int, full: int) -> range:
        return range(self.seed, self.seed + (full if self.full else quick))

    def data(self, name: str) -> Path:
        folder = os.environ.get("CROWDOPT_DATA")
        if not folder or not Path(folder, name).exists():
            raise NeedsData(name)
        return Path(folder, name)

    def shared(self, experiment: Callable[..., T], *arguments: Any) -> T:
        if (key := (experiment, *arguments)) not in self._done:
            self._done[key] = experiment(self, *arguments)
        return self._done[key]


@dataclass(frozen=True)
class Claim:
    id: str
    place: str
    statement: str
    tested: str
    test: Callable[[Audit], Finding]


def unbroken(trials: int, measured: str) -> Finding:
    return Finding(f"no counterexample in {trials:,} trials", measured)


def first_refutation(trials: Iterable[Finding | None], measured: str) -> Finding:
    """Each trial gives a refutation or None."""
    count = 0
    for finding in trials:
        if finding:
            return finding
        count += 1
    return unbroken(count, measured)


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
