"""Holds a method against the proved optimum on one instance."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import fmean, pstdev
from typing import Any, Literal

from ...models.common.errors import InputError
from ...models.common.user_code import MethodError
from ...models.definition.definition import Definition
from ...models.definition.instance import Instance
from ...solvers.running.method import Method
from ...solvers.running.registry import find_method
from ...solvers.running.result import Result, shortfall
from ...solvers.running.solving import Settings, run_method
from .drafts import Draft

Kind = Literal["ratio", "crash", "invalid"]

_SECONDS_A_PROOF = 5
_PROBES_FOR_RANDOMNESS = 30


@dataclass(frozen=True)
class Trial:
    """`objective` is the method's mean over seeds, and `answer` its first or its failing run."""

    draft: Draft
    instance: Instance
    best: Result
    kind: Kind = "ratio"
    ratio: float = 1.0
    objective: float | None = None
    answer: Result | None = None
    message: str | None = None
    relative_error: float = 0.0


class Judge:
    def __init__(
        self,
        kind: Definition,
        parameters: Mapping[str, Any],
        method: Method,
        options: Mapping[str, Any],
        settings: Settings,
        seeds: int,
    ) -> None:
        self._kind, self._parameters, self._options = kind, parameters, options
        self.method, self.seeds, self._settings = method, seeds, settings
        self._exact = find_method(kind, "exact")
        self.randomised = method.randomised
        self.trials = 0

    def trial(self, draft: Draft, seeds: range | None = None) -> Trial | None:
        """None where the draft is no instance, or has no proved optimum to compare with."""
        if not all(draft.values()):
            return None
        try:
            instance = self._kind.instance(draft, self._parameters, name="witness")
        except InputError:
            return None
        best = run_method(
            instance, self._exact, replace(self._settings, time_limit=_SECONDS_A_PROOF), {}
        )
        if best.status != "optimal":
            return None
        self.trials += 1
        # A function may draw on the global generators without saying so.
        probing = not isinstance(self.method.solver, str) and self.trials <= _PROBES_FOR_RANDOMNESS
        seeds = seeds or range(self.seeds if self.randomised else 1 + 2 * probing)
        trial, objectives = Trial(draft, instance, best), []
        for seed in seeds:
            try:
                answer = run_method(
                    instance, self.method, replace(self._settings, seed=seed), self._options
                )
            except MethodError as error:
                return replace(trial, kind="crash", ratio=math.nan, message=str(error))
            if answer.objective is None:
                cause = answer.message or "it gave no solution"
                return replace(trial, kind="invalid", ratio=math.nan, answer=answer, message=cause)
            trial = replace(trial, answer=trial.answer or answer)
            objectives.append(answer.objective)
        self.randomised |= len(set(objectives)) > 1
        mean = fmean(objectives)
        error = pstdev(objectives) / math.sqrt(len(objectives)) / abs(mean or 1)
        return replace(trial, objective=mean, ratio=_ratio(best, mean), relative_error=error)

    def confirm(self, trial: Trial) -> str:
        """Has the plain model, on a solver that the search did not use, prove the optimum again."""
        backend = "highs" if self._settings.backend == "cpsat" else "cpsat"
        milp = find_method(trial.instance.definition, "milp")
        again = run_method(trial.instance, milp, Settings(60, backend=backend, threads=1), {})
        values = again.objective or 0.0, trial.best.objective or 0.0
        if again.status != "optimal" or not math.isclose(*values, rel_tol=2e-6, abs_tol=1e-12):
            found = (
                f"{trial.best.objective!r}, and milp on {backend} {again.objective!r} "
                f"({again.status})"
            )
            raise InputError(
                f"the optimum of the worst instance is not confirmed: exact gives {found}"
            )
        return f"milp on {backend}"


def _ratio(best: Result, objective: float) -> float:
    if shortfall(best.sense, objective, best.objective or 0.0) <= 1e-12 * abs(objective):
        return 1.0
    return replace(best, objective=objective, bound=best.objective).ratio or math.inf
