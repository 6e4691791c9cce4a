"""The one runner of the papers' experiments: seeds, instances, runs of methods, and their cache.

A paper's `runs.py` subclasses `InstanceRuns` to say how an instance is built and how a method is
run on it. A claim asks for the runs that it needs, and none is made twice.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

from ...models.common.options import Option

T = TypeVar("T")
Score = TypeVar("Score")
# Options by name, for the generator and the methods alike, as `--set` takes them.
Setting = Mapping[str, Any]
# For each seed, one figure for each method.
Scores = list[dict[str, float]]


class NeedsData(Exception):
    """A claim cannot be tested without this part of CROWDOPT_DATA."""


@dataclass(frozen=True)
class Audit:
    """The settings of one audit, and all that its claims have computed so far."""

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

    def shared(self, work: Callable[..., T], *arguments: Any) -> T:
        """`work(audit, *arguments)`, computed once however many claims ask for it."""
        if (key := (work, *arguments)) not in self._done:
            self._done[key] = work(self, *arguments)
        return self._done[key]


class InstanceRuns(ABC, Generic[Score]):
    """One instance of an experiment, and the runs on it. Each is made when first asked for.

    The instance and each method take their own options from a setting, and ignore the rest, so
    that readings share every run on which they agree. The two tables hold the defaults.
    """

    instance_options: ClassVar[Setting]
    method_options: ClassVar[Mapping[str, Setting]]

    def __init__(self, audit: Audit, options: Iterable[tuple[str, Any]], seed: int) -> None:
        self.audit, self.options, self.seed = audit, dict(options), seed
        self._scores: dict[Any, Score] = {}

    @abstractmethod
    def build(self) -> Any:
        """The instance for `options` and `seed`."""

    @abstractmethod
    def play(self, method: str, options: Setting) -> Score:
        """Runs a method on `instance`, and scores it."""

    def batch(self) -> list[tuple[str, Setting]]:
        """If the instance is too large to keep, the runs to make before it is dropped."""
        return []

    @classmethod
    def at(cls, audit: Audit, setting: Setting, seeds: Iterable[int]) -> list[Self]:
        options = _own_part(setting, cls.instance_options)
        return [audit.shared(cls, options, seed) for seed in seeds]

    @classmethod
    def scores(
        cls,
        audit: Audit,
        setting: Setting,
        seeds: Iterable[int],
        methods: Iterable[str],
        figure: Callable[[Score], float],
    ) -> Scores:
        """All the methods on the same instances, so that their figures can be paired."""
        return [
            {method: figure(runs.run(method, setting)) for method in methods}
            for runs in cls.at(audit, setting, seeds)
        ]

    @cached_property
    def instance(self) -> Any:
        return self.build()

    def run(self, method: str, setting: Setting | None = None) -> Score:
        runs_before = len(self._scores)
        score = self._once(method, setting or {})
        if len(self._scores) > runs_before and (batch := self.batch()):
            for other in batch:
                self._once(*other)
            del self.instance
        return score

    def _once(self, method: str, setting: Setting) -> Score:
        options = _own_part(setting, self.method_options[method])
        if (method, options) not in self._scores:
            self._scores[method, options] = self.play(method, dict(options))
        return self._scores[method, options]


def defaults(options: Iterable[Option]) -> dict[str, Any]:
    return {option.name: option.default for option in options}


def _own_part(setting: Setting, known: Setting) -> tuple[tuple[str, Any], ...]:
    return tuple((name, setting.get(name, default)) for name, default in known.items())
