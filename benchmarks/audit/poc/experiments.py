"""The runs of section IV, each made once however many claims and readings use it."""

from collections.abc import Mapping
from math import nan
from typing import Any, NamedTuple

from ....instances import generate
from ....instances.generators.poc import GENERATOR
from ....models.common.options import resolve, select
from ....solvers.core.method import Run
from ....solvers.poc import METHODS
from ....solvers.poc.controller import Poc
from ....solvers.poc.hindsight import stationary_optimum
from ....solvers.poc.tally import tally
from ....solvers.policies.watch import MEAN
from ..claim import Audit

WEIGHTS = (20, 30, 40, 50, 60, 80, 100, 150, 200, 300, 500)
SCORES = {"admitted": "paper_objective", "served": "objective"}
_OPTIONS = {method.name: method.options for method in METHODS}
Setting = Mapping[str, Any]
_Key = tuple[tuple[str, Any], ...]


class ProfitScore(NamedTuple):
    """Both profits, and the mean size of a request queue and of a time queue."""

    objective: float
    paper_objective: float
    Q: float
    S: float


def instance_of(seed: int, **settings: Any) -> Any:
    return generate("poc", seed=seed, **settings)


def outcome(audit: Audit, method: str, setting: Setting, seed: int) -> ProfitScore:
    """The generator and the method each take their own part of `setting`, as with `--set`.

    Watching the queues takes time, so Q and S are measured only where `setting` names a V.
    """
    keys = _changed(_OPTIONS[method], setting), _changed(GENERATOR.options, setting)
    return audit.shared(_outcome, method, *keys, seed, "V" in setting)


def optimum(audit: Audit, setting: Setting, seed: int) -> float:
    """ρ*."""
    return audit.shared(_optimum, _changed(GENERATOR.options, setting), seed)


def bound(audit: Audit, setting: Setting, seed: int) -> float:
    """The most that a policy with POC's queues can score: ρ*, and full queues if those count."""
    if setting["score"] == SCORES["served"]:
        return optimum(audit, setting, seed)
    keys = _changed(_OPTIONS["poc"], setting), _changed(GENERATOR.options, setting)
    return optimum(audit, setting, seed) + audit.shared(_worth_of_full_queues, *keys, seed)


def _changed(options: Any, setting: Setting) -> _Key:
    """Without the defaults, so that equal runs have equal keys."""
    values = resolve(options, select(options, setting), "option")
    return tuple((o.name, values[o.name]) for o in options if values[o.name] != o.default)


def _instance(audit: Audit, settings: _Key, seed: int) -> Any:
    return instance_of(seed, **dict(settings))


def _outcome(
    audit: Audit, method: str, options: _Key, settings: _Key, seed: int, watched: bool
) -> ProfitScore:
    run = tally(audit.shared(_instance, settings, seed), method, seed, watched, **dict(options))
    sizes = (float(records[:, MEAN].mean()) if watched else nan for records in (run.Q, run.S))
    return ProfitScore(run.objective, run.paper_objective, *sizes)


def _optimum(audit: Audit, settings: _Key, seed: int) -> float:
    return stationary_optimum(audit.shared(_instance, settings, seed), Run())


def _worth_of_full_queues(audit: Audit, options: _Key, settings: _Key, seed: int) -> float:
    instance = audit.shared(_instance, settings, seed)
    queues = Poc(instance, Run(options=resolve(_OPTIONS["poc"], dict(options), "option")))
    return float(queues.limits(0)["Q"].sum(axis=0) @ queues.beta) / instance.slots
