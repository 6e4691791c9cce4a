"""The paper's four sweeps, on synthetic mobility and on the New York check-ins."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ....instances import from_tables
from ....instances.generators.generator import Request
from ....instances.generators.pstasker import GENERATOR, draw_tables, synthetic_mobility
from ....instances.tabular.dialect import Dialect
from ....instances.traces import profiles
from ....instances.traces.profiles import Mobility
from ....models.common.arrays import frozen, group_starts
from ....models.common.options import resolve
from ....models.pstasker.instance import Coverage, entries_of, samples_given
from ....solvers.core.method import Run
from ....solvers.pstasker import published
from ....solvers.pstasker.annealing import anneal
from ....solvers.pstasker.bound import bound_of
from ....solvers.pstasker.plans import utility_of
from ..runner import Audit, InstanceRuns, Setting

PLANNED, REALISED, LATER = "objective", "realised_utility", "later_utility"
BASELINES = ("RA", "NGA", "NGCR")
# Short, since there are hundreds of instances. The bound is valid at any effort.
_BOUND_EFFORT, _SEARCH_EFFORT = 0.1, 0.01

CENTRE = {"tasks": 20, "participants": 2000, "bandwidth": 8, "completion": 0.7}
SWEEPS = {
    "tasks": (10, 20, 30),
    "participants": (1000, 1500, 2000, 2500),
    "bandwidth": (4, 6, 8, 10),
    "completion": (0.5, 0.6, 0.7, 0.8, 0.9, 1.0),
}
_NAMES = {
    "tasks": "{} tasks",
    "participants": "{:,} people",
    "bandwidth": "μ = {}",
    "completion": "B = {}",
}
_METHODS: dict[str, Callable[..., published.Found]] = {
    "PSTasker": published.pstasker,
    "NGA": published.nga,
    "NGCR": published.ngcr,
    "RA": published.random_plans,
    "local-search": lambda c, run: (anneal(c, run, _SEARCH_EFFORT), {}),
}


class PlanRuns(InstanceRuns[dict[str, Any]]):
    """A score has the method's plan, its utility in each week and the metrics of its search."""

    instance_options: ClassVar[Setting] = {"data": None, **CENTRE}
    method_options: ClassVar[Mapping[str, Setting]] = {
        "PSTasker": {},
        "RA": {},
        "local-search": {},
        "NGA": {"underloaded_first": False},
        "NGCR": {"underloaded_first": False},
        "bound": {"score": PLANNED},
    }

    def build(self) -> Any:
        """What `generate` makes, but a log is profiled only once."""
        data, point = self.options["data"], {name: self.options[name] for name in CENTRE}
        request = _request(data.setting | point | {"later_rates": True}, self.seed)
        mobility = self.audit.shared(_profile, data) if data.file else synthetic_mobility(request)
        return from_tables("pstasker", draw_tables(request, mobility))

    def play(self, method: str, options: Setting) -> dict[str, Any]:
        if method == "bound":
            week = self._weeks[options["score"]]
            entries = entries_of(week, self.instance.name)
            return {options["score"]: bound_of(week, entries, Run(), _BOUND_EFFORT)}
        run = Run(self.seed, options={"repeats": 30, "underloaded_first": False, **options})
        plan, metrics = _METHODS[method](self.instance.coverage, run)
        scores = {score: utility_of(week, plan) for score, week in self._weeks.items()}
        return {"plan": plan, **scores, **metrics}

    def outcome(self, method: str, underloaded_first: bool = False) -> dict[str, Any]:
        return self.run(method, {"underloaded_first": underloaded_first})

    def utility(self, method: str, setting: Setting) -> float:
        """The method may be "bound", which no plan exceeds."""
        return self.run(method, setting)[setting["score"]]

    @cached_property
    def _weeks(self) -> dict[str, Coverage]:
        return {
            PLANNED: self.instance.coverage,
            REALISED: _following_week(self.instance, "later_visits"),
            LATER: _following_week(self.instance, "later_rates"),
        }


def _following_week(instance: Any, table: str) -> Coverage:
    """The instance for a planner who knows the following week's samples."""
    later = instance.columns(table)
    samples = samples_given(later)
    seen = np.argsort(later["participant"], kind="stable")
    seen = seen[samples[seen] > 0]
    return instance.coverage._replace(
        starts=frozen(group_starts(later["participant"][seen], instance.sizes["participants"])),
        cell=frozen(instance.cell_of(later)[seen]),
        samples=frozen(samples[seen]),
    )


@dataclass(frozen=True)
class Data:
    """Where the mobility comes from: generator options, and a log in CROWDOPT_DATA or none.

    `seeds` are counts at default and at full effort. Denser data are slower, and get fewer.
    """

    options: tuple[tuple[str, Any], ...]
    seeds: tuple[int, int]
    file: str | None = None

    @property
    def setting(self) -> dict[str, Any]:
        return dict(self.options)

    def scored_by(self, score: str) -> dict[str, Any]:
        """The options that give a user this metric, and its name."""
        if score.startswith("later"):
            return self.setting | {"later_rates": True, "score": score}
        drawn = {"later_week": True} if score.startswith("realised") and not self.file else {}
        return self.setting | drawn | {"score": score}

    def sweep(self, audit: Audit, key: str) -> dict[str, list[PlanRuns]]:
        """The trials at each value of one setting, by the value's name."""
        return {_NAMES[key].format(v): self._at(audit, {key: v}) for v in _values(audit, key)}

    def points(self, audit: Audit) -> Iterator[tuple[str, list[PlanRuns]]]:
        """The points that the paper's text gives. A log has the people it has."""
        yield "the centre", self._at(audit, {})
        people = () if self.file else ("participants",)
        for key in (*people, "bandwidth", "completion"):
            yield from self.off_centre(audit, key)

    def off_centre(self, audit: Audit, key: str) -> Iterator[tuple[str, list[PlanRuns]]]:
        for value in _values(audit, key):
            if value != CENTRE[key]:
                yield _NAMES[key].format(value), self._at(audit, {key: value})

    def centre(self, audit: Audit, seeds: int = 8) -> list[PlanRuns]:
        """More seeds, for the figures that show this point alone."""
        return self._at(audit, {}, audit.seeds(seeds, 2 * seeds))

    def ends(self, audit: Audit, key: str, more: bool = False) -> list[list[PlanRuns]]:
        seeds = audit.seeds(16, 32) if more else None
        return [self._at(audit, {key: SWEEPS[key][end]}, seeds) for end in (0, -1)]

    def _at(
        self, audit: Audit, change: dict[str, Any], seeds: range | None = None
    ) -> list[PlanRuns]:
        setting = {"data": self, **CENTRE, **change}
        return PlanRuns.at(audit, setting, seeds or audit.seeds(*self.seeds))


def _values(audit: Audit, key: str) -> list[float]:
    """All of the paper's values at full effort, else the ends and the centre."""
    values = SWEEPS[key]
    return [v for v in values if audit.full or v in (values[0], CENTRE[key], values[-1])]


SYNTHETIC = (Data((("sightings", 5),), (7, 16)), Data((("sightings", 30),), (3, 7)))
_PAPERS_GRID = (("subareas", 40), ("cycle_hours", 1), ("day_end", 18))
_CHECK_INS = "nyc/checkins.csv"
NEW_YORK = (Data((*_PAPERS_GRID, ("training_weeks", 1)), (8, 20), _CHECK_INS),)
# Settings of ours that leave fewer cells out of reach. They decide no verdict.
DEPARTURES = (
    Data((*_PAPERS_GRID, ("training_weeks", 4)), (4, 10), _CHECK_INS),
    Data((("subareas", 12), ("cycle_hours", 6), ("training_weeks", 4)), (4, 10), _CHECK_INS),
)


def _profile(audit: Audit, data: Data) -> Mobility:
    settings = data.setting | {"timezone": "America/New_York"}
    return profiles.profile(_request(settings, 0, audit.data(data.file or "")))


def _request(settings: dict[str, Any], seed: int, source: Any = None) -> Request:
    options = resolve((*GENERATOR.options, *profiles.OPTIONS), settings, "setting")
    return Request(options, seed, source, Dialect.of({}))
