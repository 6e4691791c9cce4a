"""Section 4.4's first step, checked against the optimum."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ....instances import generate
from ....models.core.calls import build_model
from ....models.pstasker.instance import Coverage
from ....solvers.core.solving import solve
from ....solvers.milp.own_model import solve_model
from ....solvers.pstasker.plans import top_of_each, underloaded
from ..claim import Audit, Finding, first_refutation
from ..verdicts import REFUTED

_SIZES = {"participants": 10, "tasks": 3, "subareas": 2, "cycles": 3, "bandwidth": 1.5}


def check_fixing_first(audit: Audit) -> Finding:
    broken = _search(audit, lambda c: top_of_each(c, c.task))
    found = _search(audit, underloaded).against(broken, "fixing everyone's last tasks instead")
    headline = (
        "PSTasker first gives people with spare capacity every task that they can do. In a search "
        f"of small instances for a loss from this, {found.measured}."
    )
    return replace(found, headline=headline)


def _search(audit: Audit, fixed: Callable[[Coverage], np.ndarray]) -> Finding:
    def trial(seed: int) -> Finding | None:
        instance: Any = generate("pstasker", availability=0.9, sensors=0.7, seed=seed, **_SIZES)
        model = build_model(instance)
        for variable, is_fixed in zip(model.assign.values(), fixed(instance.coverage), strict=True):
            variable.setlb(int(is_fixed))
        free = solve(instance, "milp").objective or 0
        forced = solve_model(instance, model).objective or 0
        if forced < free * (1 - 2e-6):
            measured = f"the optimum fell from {free:.4g} to {forced:.4g}"
            return Finding(REFUTED, measured, instance, "solve {} --method milp")
        return None

    return first_refutation(map(trial, audit.seeds(20, 150)), "the optimum never fell")
