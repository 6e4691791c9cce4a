"""The runs of section IV, each made once however many claims and readings use it."""

from collections.abc import Mapping
from functools import cached_property
from math import nan
from typing import Any, ClassVar, NamedTuple

from ....instances import generate
from ....instances.generators.poc import GENERATOR
from ....solvers.core.method import Run
from ....solvers.poc import METHODS
from ....solvers.poc.controller import Poc
from ....solvers.poc.hindsight import stationary_optimum
from ....solvers.poc.tally import tally
from ....solvers.policies.watch import MEAN
from ..runner import InstanceRuns, Setting, defaults

WEIGHTS = (20, 30, 40, 50, 60, 80, 100, 150, 200, 300, 500)
SCORES = {"admitted": "paper_objective", "served": "objective"}
# `tally` always assigns by the paper's rule.
_OPTIONS = {m.name: defaults(o for o in m.options if o.name != "assignment") for m in METHODS}


class ProfitScore(NamedTuple):
    """Both profits, and the mean size of a request queue and of a time queue."""

    objective: float
    paper_objective: float
    Q: float
    S: float


def instance_of(seed: int, **settings: Any) -> Any:
    return generate("poc", seed=seed, **settings)


class PocRuns(InstanceRuns[ProfitScore]):
    """Watching the queues takes time, so Q and S are measured only in runs that are `watched`."""

    instance_options = defaults(GENERATOR.options)
    method_options: ClassVar[Mapping[str, Setting]] = {
        method: _OPTIONS[method] | {"watched": False} for method in ("poc", "greedy", "random")
    }

    def build(self) -> Any:
        return instance_of(self.seed, **self.options)

    def play(self, method: str, options: Setting) -> ProfitScore:
        run, watched = tally(self.instance, method, self.seed, **options), options["watched"]
        sizes = (float(records[:, MEAN].mean()) if watched else nan for records in (run.Q, run.S))
        return ProfitScore(run.objective, run.paper_objective, *sizes)

    @cached_property
    def optimum(self) -> float:
        """ρ*."""
        return stationary_optimum(self.instance, Run())

    def bound(self, score: str) -> float:
        """The most that a policy with POC's queues can score: ρ*, and full queues if they count."""
        return self.optimum + (0 if score == SCORES["served"] else self._worth_of_full_queues)

    @cached_property
    def _worth_of_full_queues(self) -> float:
        queues = Poc(self.instance, Run(options=_OPTIONS["poc"]))
        return float(queues.limits(0)["Q"].sum(axis=0) @ queues.beta) / self.instance.slots
