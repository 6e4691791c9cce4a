"""Holds a method against the optimum on one candidate."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, pstdev
from typing import Any, Literal

import pandas as pd

from ...models.common.errors import InputError
from ...models.common.options import resolve
from ...models.common.user_code import DefinitionError
from ...models.core.instance import Instance
from ...models.core.validation import Columns
from ...solvers.core.method import Method, Run
from ...solvers.core.verdict import score_answer
from ...solvers.milp.confirmation import answer_of
from ...solvers.milp.reference_solver import ReferenceSolution, by_model, scored
from ..candidates.candidate import Candidate
from ..candidates.space import Space

Kind = Literal["ratio", "crash", "invalid", "hang"]


@dataclass(frozen=True)
class Trial:
    """`objective` is the method's mean over seeds, and `solution` its first or its failing one.

    `best` is the value of a valid solution, and the optimum if `complete`.
    """

    candidate: Candidate
    kind: Kind = "ratio"
    ratio: float = 1.0
    best: float | None = None
    complete: bool = True
    objective: float | None = None
    message: str | None = None
    relative_error: float = 0.0
    sizes: tuple[int, ...] = ()
    solution: pd.DataFrame | None = None
    reference: Columns | None = None
    rows: int = 0
    failing_seed: int = 0


class Judge:
    """`on_call` is told the candidate before each call of the method, and None after it."""

    def __init__(
        self,
        space: Space,
        method: Method,
        options: Mapping[str, Any],
        backend: str,
        skip_invalid: bool = False,
    ) -> None:
        self._skip_invalid = skip_invalid
        self.space, self.method = space, method
        self._options = resolve(method.options, options, f"{method.name} option")
        self._backend, self.may_be_random = backend, callable(method.solver)
        self.on_call: Callable[[Candidate | None], None] = lambda _: None
        self.warm_up()

    def warm_up(self) -> None:
        """Loads the solvers, so that no trial waits for that."""
        self.method.load()
        self._reference_solver()

    def _reference_solver(self) -> Callable[[Instance], Any]:
        problem = self.space.problem
        return problem.function("quick_optimum") if problem.has("quick_optimum") else by_model

    def trial(
        self,
        candidate: Candidate,
        seeds: Sequence[int],
        carefully: bool = False,
        like: Trial | None = None,
    ) -> Trial | None:
        """None where the candidate is no instance, or has no solution to compare with.

        With `carefully`, the candidate is validated, and the method's solution is kept. With
        `like`, that trial's best solution stands in for the optimum if it is still valid.
        """
        instance = self._instance(candidate, carefully)
        if instance is None or not all(instance.sizes.values()):
            return None
        if reason := self.method.refusal(instance):
            raise InputError(f"{self.method.name} does not apply under these settings: {reason}")
        sizes = tuple(
            len(instance._labels[kind]) if kind in instance._labels else candidate.size(kind)
            for kind in self.space.most
        )
        best, complete, reference = self._reference_for(
            instance, like if like and like.sizes == sizes else None
        )
        if best is None:
            return None
        objectives, solution = [], None
        for seed in seeds:
            objective, decisions, failure = self._run(instance, candidate, seed)
            if failure and failure[0] == "invalid" and self._skip_invalid:
                continue
            if carefully and (solution is None or failure):
                solution = None if decisions is None else instance.frame(decisions)
            if failure:
                failed = Trial(candidate, failure[0], math.nan, best, complete, message=failure[1])
                return replace(failed, sizes=sizes, solution=solution, failing_seed=seed)
            objectives.append(objective)
        if not objectives:
            return None
        mean, error = objectives[0], 0.0
        if min(objectives) < max(objectives):
            mean = fmean(objectives)
            error = pstdev(objectives) / math.sqrt(len(objectives)) / abs(mean or 1)
        ratio = ratio_of(instance.sense, best, mean)
        return Trial(
            candidate,
            "ratio",
            ratio,
            best,
            complete,
            mean,
            None,
            error,
            sizes,
            solution,
            reference,
            max(instance.sizes.values()),
        )

    def _reference_for(self, instance: Instance, like: Trial | None) -> ReferenceSolution:
        try:
            same = scored(instance, like.reference, False) if like and like.reference else None
            return same or ReferenceSolution(*self._reference_solver()(instance))
        except DefinitionError as error:
            raise DefinitionError(f"{error}; `crowdopt selftest` shows such an instance") from None

    def _instance(self, candidate: Candidate, carefully: bool) -> Instance | None:
        try:
            return (
                candidate.instance(self.space)
                if carefully
                else candidate.quick_instance(self.space)
            )
        except DefinitionError:
            raise
        except InputError:
            return None

    def _run(self, instance: Instance, candidate: Candidate, seed: int) -> tuple[Any, Any, Any]:
        """The objective, the decisions, and the kind and cause of a failure."""
        self.on_call(candidate)
        try:
            run = Run(seed, self._backend, options=self._options)
            answer = answer_of(instance, self.method, run)
        except Exception as error:
            ours = f"{self.method.name} raised {error!r}"
            return None, None, ("crash", str(error) if isinstance(error, InputError) else ours)
        finally:
            self.on_call(None)
        decisions, evaluation, fault = score_answer(instance, answer)
        if evaluation is None:
            return None, None, ("invalid", fault or answer.message or "it gave no solution")
        return evaluation.objective, decisions, None if evaluation.feasible else ("invalid", fault)


def ratio_of(sense: str, optimum: float, objective: float) -> float:
    """1 or more; infinite where one of the two is 0, or their signs differ."""
    if (optimum - objective) * (1 if sense == "max" else -1) <= 1e-12 * abs(objective):
        return 1.0
    return max(optimum / objective, objective / optimum) if optimum * objective > 0 else math.inf
