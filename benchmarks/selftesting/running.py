"""Holds a problem's own `exact` and `bound` against the best solution that its model has."""

import math
import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from ...models.common.errors import InputError
from ...models.common.options import Option, require_known, resolve
from ...models.common.user_code import DefinitionError
from ...models.core.instance import Instance
from ...models.core.validation import Columns
from ...models.registry import ProblemLike, find_problem
from ...solvers.core.clock import Clock
from ...solvers.core.method import Method, Run, log, muted
from ...solvers.core.registry import find_method, own_proofs
from ...solvers.core.result import meets, shortfall
from ...solvers.core.solving import Settings
from ...solvers.core.verdict import Best, score_answer, summarise_violations
from ..candidates.candidate import Candidate
from ..candidates.shrinking import shrink
from ..candidates.space import Space
from .instances import Rows, candidates, solutions
from .outcome import Finding, SelfTest

_TRIALS = Option("trials", int, None, "the most instances to try", minimum=1)
_CANDIDATES_FOR_AN_INSTANCE = 50
_SECONDS_TO_SHRINK = 10

# The instances are tiny. A method that is cut short only claims less.
_SECONDS_A_METHOD = 2.0


@dataclass(frozen=True)
class _Difference:
    finding: Finding
    message: str
    rows: Rows | None = None


def selftest(
    problem: ProblemLike,
    *,
    trials: int | None = 150,
    time_limit: float | None = 20.0,
    seed: int = 0,
    **settings: Any,
) -> SelfTest:
    """Checks on small instances that the model and the evaluator admit and value solutions alike.

    A problem's own `exact` and `bound` are held against the best of those solutions.

    Parameters
    ----------
    trials, time_limit
        The test ends after this many instances or seconds, whichever comes first.
    settings
        Parameters that are to stay fixed, and caps such as `users=3`.
    """
    definition, run = find_problem(problem), Settings(time_limit, seed)
    if not definition.has_evaluator:
        cause = f"{definition.name} has no evaluator of its own to hold the model against"
        raise definition.mistake("model", f"{cause}; define evaluate(self, instance, solution)")
    most = resolve([_TRIALS], {"trials": trials}, "option")["trials"]
    if most is None and time_limit is None:
        raise InputError("give a time limit or a number of trials")
    known = (*definition.parameters, *Space.caps(definition).values())
    require_known(settings, [option.name for option in known], "setting")
    space, rng = Space(definition, settings), random.Random(run.seed)
    tally, largest = Counter[str](), dict.fromkeys(space.most, 0)
    log.info("testing the model of %s", definition.name)
    for method in own_proofs(definition):
        method.load()  # Compiling is not to use up the time limit.
    with muted() as show:
        clock, found, witness = Clock(run.time_limit), None, None
        for candidate, instance in islice(
            _instances(space, candidates(space, settings, rng)), most
        ):
            tally["instances"] += 1
            largest = {kind: max(n, candidate.size(kind)) for kind, n in largest.items()}
            if found := _first_difference(instance, rng, tally):
                show("shrinking")
                witness, found = _shrunk(candidate, space, found)
            if found or clock.expired:
                break
            show(f"{tally['solutions']:,} solutions of {tally['instances']:,} instances agree")
    if not found and not tally["valid"]:
        fix = "give the numbers `ranges` in which instances have solutions"
        raise InputError(f"nothing was tested: none of the solutions tried was valid; {fix}")
    counts = tally["instances"], tally["solutions"], tally["valid"], largest
    if not found or not witness:
        return SelfTest(definition.name, None, None, *counts)
    rows = None if found.rows is None else witness.frame(witness.decisions(found.rows))
    return SelfTest(definition.name, found.finding, found.message, *counts, witness, rows)


def _instances(space: Space, attempts: Iterator[Candidate]) -> Iterator[tuple[Candidate, Instance]]:
    refused = 0
    for candidate in attempts:
        try:
            instance, refused = candidate.instance(space), 0
        except InputError as error:
            if (
                isinstance(error, DefinitionError)
                or (refused := refused + 1) > _CANDIDATES_FOR_AN_INSTANCE
            ):
                raise
        else:
            yield candidate, instance


def _first_difference(instance: Instance, rng: random.Random, tally: Counter[str]) -> Any:
    from ...solvers.milp import through_model

    def is_valid(rows: Rows) -> bool:
        return instance.definition.score(instance, instance.decisions(rows)).feasible

    # The method that solves the model says which parameters the model does not cover.
    if find_method(instance.definition, "milp").refusal(instance):
        tally["instances"] -= 1
        return None
    tried: list[Rows] = []
    try:
        for rows in solutions(instance, through_model.model_of(instance), is_valid, rng):
            tally["solutions"] += 1
            if found := _difference(instance, rows, tally):
                return found
            tried.append(rows)
        return _false_proof(instance, tried)
    except InputError as error:
        return _Difference("crash", str(error))


def _false_proof(instance: Instance, tried: list[Rows]) -> _Difference | None:
    """The solutions that were tried include the model's optimum, and the evaluator agrees."""
    if not own_proofs(instance.definition) and not instance.whole_objective:
        return None
    best, witness = Best(instance), None
    for rows in tried:
        best.offer(decisions := instance.decisions(rows))
        witness = rows if best.decisions is decisions else witness
    cause = false_claim(instance, best.decisions)
    return None if cause is None else _Difference("false proof", cause, witness)


def _difference(instance: Instance, rows: Rows, tally: Counter[str]) -> _Difference | None:
    from ...solvers.milp import through_model

    definition, decisions = instance.definition, instance.decisions(rows)
    try:
        score = definition.score(instance, decisions)
    except DefinitionError as error:
        return _Difference("crash", str(error), rows)
    tally["valid"] += score.feasible
    if score.feasible and (tidy := definition.tidy(instance, decisions)) is not decisions:
        # The model need not admit waste, so long as doing without it is valid and no worse.
        before, decisions, score = score, tidy, definition.score(instance, tidy)
        gain = (score.objective - before.objective) * (1 if instance.sense == "max" else -1)
        if not score.feasible or gain < -1e-9 * abs(before.objective) - before.rounding:
            return _Difference(
                "model too tight", "the model's form of this solution is worse", rows
            )
    modelled = through_model.score(instance, decisions)
    if modelled.feasible and not score.feasible:
        cause = f"the model admits this solution, but it breaks {summarise_violations(score)}"
        return _Difference("model too loose", cause, rows)
    if score.feasible and not modelled.feasible:
        cause = f"this solution is valid, but in the model breaks {summarise_violations(modelled)}"
        return _Difference("model too tight", cause, rows)
    noise = score.rounding + modelled.rounding + 1e-9
    if score.feasible and not math.isclose(
        score.objective, modelled.objective, rel_tol=2e-6, abs_tol=noise
    ):
        values = f"{modelled.objective:.10g}, and the evaluator at {score.objective:.10g}"
        cause = f"the model values this solution at {values}"
        return _Difference("values differ", cause, rows)
    return None


def _shrunk(candidate: Candidate, space: Space, found: _Difference) -> tuple[Instance, _Difference]:
    def still_differs(instance: Instance, rows: Rows | None) -> bool:
        nonlocal found
        try:
            if rows is None or found.finding == "false proof":
                again = _first_difference(instance, random.Random(0), Counter())
            else:
                again = _difference(instance, _known_rows(instance, rows), Counter())
        except InputError:
            return False
        if again is None or again.finding != found.finding:
            return False
        found = replace(again, rows=None) if rows is None else again
        return True

    def shows(smaller: Candidate) -> bool:
        try:
            return still_differs(smaller.instance(space), found.rows)
        except InputError:
            return False

    clock = Clock(_SECONDS_TO_SHRINK)
    for _ in range(2):
        instance = candidate.instance(space)
        for row in list(found.rows or ()):
            still_differs(instance, [other for other in found.rows or () if other != row])
        candidate = shrink(candidate, space, shows, clock)
    return candidate.instance(space), found


def _known_rows(instance: Instance, rows: Rows) -> Rows:
    """The rows whose ids the instance still has."""
    columns = instance.solution_schema.columns
    known = {k: {None, *instance.ids(c.name)} for k, c in enumerate(columns) if c.kind == "id"}
    return [row for row in rows if all(row[k] in ids for k, ids in known.items())]


def false_claim(instance: Instance, valid: Columns | None) -> str | None:
    """What the problem claims wrongly, if anything, given its best valid solution or None."""
    score = None if valid is None else instance.definition.score(instance, valid)
    best, rounding = (score.objective, score.rounding) if score else (None, 0.0)
    if best is not None and instance.whole_objective and abs(best - round(best)) > rounding:
        return f"objective_is_whole is declared, but this valid solution is worth {best:.10g}"
    for method in own_proofs(instance.definition):
        if not method.refusal(instance) and (cause := _fault(method, instance, best, rounding)):
            return f"{method.name} {cause}"
    return None


def _fault(method: Method, instance: Instance, best: float | None, rounding: float) -> str | None:
    from ...solvers.milp.confirmation import answer_of

    options = {option.name: option.default for option in method.options}
    answer = answer_of(instance, method, Run(options=options, clock=Clock(_SECONDS_A_METHOD)))
    if fault := score_answer(instance, answer)[2]:
        return f"gives a solution that is not valid: {fault}"
    if best is None:
        return None
    if answer.infeasible:
        return "says that there is no solution, but this one is valid"
    bound, noise = answer.bound, max(rounding, answer.rounding)
    if bound is None or meets(best, bound, False, noise):
        return None
    if shortfall(instance.sense, best, bound) < 0:
        return f"gives the bound {bound:.10g}, but this valid solution is worth {best:.10g}"
    return None
