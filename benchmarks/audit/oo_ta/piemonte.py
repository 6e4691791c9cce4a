"""The paper's experiment, under each reading. Every figure is judged from the same runs."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ....instances import generate
from ....solvers.core.clock import Clock
from ....solvers.core.method import Run
from ....solvers.sparse import RANKING
from ....solvers.sparse.baselines import Sensed, by_committee
from ....solvers.sparse.minima import Minima
from ..claim import Audit
from . import runs
from .runs import SensingScore, Setting

BASELINES = ("qbc", "ernd", "gpr", "uns")
COUNTS = ("best", 4, 8, 12)
# Each update has the `rate` that was tuned for it on later days; see docs/problems/sparse.md.
EXP3_DOM: Setting = {"update": "exp3-dom", "rate": 0.5}
ABSOLUTE: Setting = {"update": "absolute", "rate": 0.5}
TILTED: Setting = {"update": "quantile"}
UNSCALED: Setting = {**EXP3_DOM, "quality": "unscaled"}
READINGS = (EXP3_DOM, UNSCALED, ABSOLUTE, {**EXP3_DOM, "eta": 0.1}, {**EXP3_DOM, "lambda_su": 1})
# These depart from the paper: the tilted loss is not Eq. 5, and `held-out` is not Bayesian.
VARIANTS = (TILTED, {**TILTED, "quality": "unscaled"})
HELD_OUT: Setting = {**EXP3_DOM, "quality": "held-out"}


class SeedRun(NamedTuple):
    """One seed under one kind of inference. `own` is OO-TA, or a control in its place."""

    own: SensingScore
    baselines: dict[str, SensingScore]
    minima: np.ndarray


Trials = dict[str, list[SeedRun]]


def instance_for(audit: Audit, kind: str) -> Any:
    return generate("sparse", source=audit.data("piemonte"), inference=kind)


def own_runs(
    audit: Audit, kind: str, variant: Setting, seeds: range | None = None
) -> list[SensingScore]:
    setting = tuple(variant.items())
    return [audit.shared(_own_run, kind, seed, setting) for seed in seeds or _seeds(audit)]


def stand_ins(audit: Audit, kind: str, name: str) -> list[SensingScore]:
    """What the controls run in the place of OO-TA."""
    instance = audit.shared(instance_for, kind)
    if name == "pair":
        return [runs.best_pairs(instance)] * len(_seeds(audit))
    count = {"one": 1, "half": instance.sizes["cells"] // 2}[name]
    return [
        SensingScore(instance, runs.chooser(instance, "random", seed, {})(count))
        for seed in _seeds(audit)
    ]


def trials(
    audit: Audit, kind: str, own: Sequence[SensingScore], variant: Setting, count: Any
) -> list[SeedRun]:
    """The ranking's constants hold for the baselines that use it, as with `--set`."""
    ranking = tuple((o.name, variant[o.name]) for o in RANKING if o.name in variant)

    def baseline(method: str, seed: int) -> SensingScore:
        constants = ranking if method in ("gpr", "ernd") else ()
        return audit.shared(_baseline, kind, method, seed * (method != "gpr"), constants)(count)

    minima = audit.shared(_minima, kind)
    return [
        SeedRun(outcome, {method: baseline(method, seed) for method in BASELINES}, minima)
        for outcome, seed in zip(own, _seeds(audit), strict=True)
    ]


def _seeds(audit: Audit) -> range:
    return audit.seeds(6, 22)


def _own_run(audit: Audit, kind: str, seed: int, setting: Any) -> SensingScore:
    return runs.oo_ta(audit.shared(instance_for, kind), seed, dict(setting))


def _baseline(
    audit: Audit, kind: str, method: str, seed: int, constants: Any
) -> Callable[[Any], SensingScore]:
    instance = audit.shared(instance_for, kind)
    if method == "qbc":
        return runs.by_count(instance, audit.shared(_committee, seed))
    return runs.by_count(instance, runs.chooser(instance, method, seed, dict(constants)))


def _committee(audit: Audit, seed: int) -> Callable[[int], Sensed]:
    return cache(by_committee(audit.shared(instance_for, "knn"), Run(seed)))


def _minima(audit: Audit, kind: str) -> np.ndarray:
    instance = audit.shared(instance_for, kind)
    (minima := Minima(instance)).search(len(minima.cycles), Clock(), np.inf)
    return minima.sizes[instance.cycle_order]
