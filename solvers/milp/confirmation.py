"""Where a bound is confirmed: a back end's word is noted as a claim, and put to a second solver.

If that solver refutes the claim, the method proves again.
"""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ...models.common.errors import InputError
from ...models.core.evaluation import rounding_of
from ...models.core.instance import Instance
from ...models.core.validation import Columns
from ..backends import installed_version, load_backend
from ..core.clock import Clock, OutOfTime
from ..core.method import Answer, Method, Run, log
from ..core.result import OPTIMAL_WITHIN, shortfall
from ..core.verdict import Best
from .certify import solve_program
from .conditioning import has_whole_objective
from .program import MilpResult, Program

# CP-SAT shares nothing with the others and counts in integers, but is slow on continuous values.
_FOR_INTEGERS, _FOR_MIXED, _FOR_LP = (
    ("cpsat", "highs", "scip"),
    ("highs", "scip", "cpsat"),
    ("highs", "scip"),
)
# How far a solver's feasibility tolerance can move a continuous variable of unit range.
_CONTINUOUS_PLAY = 1e-8

# A gain within what "optimal" allows is no false proof, but it would leave the bound invalid.
_A_HAIR = 2e-3

Weighing = Literal["refuted", "improved", "second is wrong", "confirmed", "open"]

MODES = ("auto", "always", "never")

# What `auto` may spend: a multiple of the proof's time, but enough for any small program.
_MULTIPLE, _LEAST_SECONDS, _SECONDS_IF_SMALL = 3, 0.5, 3.0
_SMALL_PROGRAM_ENTRIES = 2000
# A solver that does not suit the program must leave the next one some of the time.
_SHARE_OF_AN_OPINION = 0.6


class Opinion(NamedTuple):
    """A way to solve a program."""

    backend: str
    presolve: bool = True

    def __str__(self) -> str:
        return self.backend + (" without presolve" if not self.presolve else "")

    def others(self, program: Program, refuted: Collection["Opinion"] = ()) -> list["Opinion"]:
        """The other solvers that can take the program, and then this one without presolve."""
        integer = program.integer
        suited = _FOR_INTEGERS if integer.all() else _FOR_MIXED if integer.any() else _FOR_LP
        solvers = [Opinion(b) for b in suited if b != self.backend and installed_version(b)]
        ways = (*solvers, Opinion(self.backend, presolve=False))
        return [way for way in ways if way != self and way not in refuted]


@dataclass(frozen=True, eq=False)
class BoundClaim:
    """A back end's word that no solution of `program` beats `outcome.bound`, or that none exists.

    `decisions` reads a solution of the program as one of the instance, if it covers all of that.
    """

    program: Program
    outcome: MilpResult
    by: Opinion
    widen: bool
    to_the_unit: bool
    decisions: Callable[[np.ndarray], Columns] | None

    @property
    def floor(self) -> float:
        """The least cost that the claim allows, as if the program were minimised."""
        return self._floor(self.outcome)

    def _floor(self, outcome: MilpResult) -> float:
        return math.inf if outcome.infeasible else self._sign * outcome.bound

    @property
    def _sign(self) -> int:
        return -1 if self.program.maximise else 1

    def ask(self, opinion: Opinion, run: Run, seconds: float) -> MilpResult | None:
        """Solves afresh. Given our solution, a solver that had lost better ones would agree."""
        load_backend(opinion.backend)
        run = run.stage(seconds, **opinion._asdict())
        try:
            second = solve_program(
                self.program, run, widen=self.widen, to_the_unit=self.to_the_unit
            )
        except InputError:  # It cannot take this program.
            return None
        handed_back = Opinion(second.backend, opinion.presolve) == self.by
        return None if handed_back and not self._beats(second, self.outcome) else second

    def weigh(self, second: MilpResult) -> Weighing:
        """A checked solution outweighs any bound."""
        if self._beats(second, self.outcome):
            return "refuted"
        if self._beats(second, self.outcome, _A_HAIR):
            return "improved"
        if self._beats(self.outcome, second):
            return "second is wrong"
        reached = self._floor(second) >= self.floor - self._tolerance(self.outcome, self.outcome)
        return "confirmed" if reached else "open"

    def _beats(self, solved: MilpResult, bounded: MilpResult, share: float = 1.0) -> bool:
        if solved.objective is None:
            return False
        cost = self._sign * solved.objective
        return cost < self._floor(bounded) - self._tolerance(solved, bounded, share=share)

    def _tolerance(self, solved: MilpResult, bounded: MilpResult, share: float = 1.0) -> float:
        """No poor solution, weak bound or huge cost may widen it."""
        program = self.program
        size = abs(bounded.bound) if math.isfinite(bounded.bound) else 0.0
        ranges = np.minimum(program.upper - program.lower, 1)
        worth = np.abs(program.cost * ranges)[~program.integer & ~program.huge_costs(size)]
        play = _CONTINUOUS_PLAY * float(worth.sum())
        play = min(play, OPTIMAL_WITHIN * max(size, worth[worth > 0].min(initial=math.inf)))
        rounding = 0.0 if solved.x is None else 2 * rounding_of(program.cost * solved.x)
        if self.to_the_unit and has_whole_objective(program):
            return min(rounding + play, 0.5)
        return share * (OPTIMAL_WITHIN * size + play) + rounding


def prove(
    program: Program,
    run: Run,
    start: np.ndarray | None = None,
    *,
    widen: bool = True,
    to_the_unit: bool = False,
    decisions: Callable[[np.ndarray], Columns] | None = None,
    known: float = -math.inf,
) -> MilpResult:
    """`solve_program` for a caller that will rely on the bound, which is noted in `run.claims`.

    A claim is passed over if its floor is no higher than `known`, which the caller has already.
    """
    outcome = solve_program(program, run, start, widen=widen, to_the_unit=to_the_unit)
    wrong = Opinion(outcome.refuted, run.presolve)
    for other in wrong.others(program) if outcome.refuted and not run.clock.expired else ():
        warn_of_false_proof(wrong, "the search so far", f"turning to {other}")
        run = replace(run, **other._asdict())
        with suppress(InputError):
            outcome = solve_program(program, run, outcome.x, widen=widen, to_the_unit=to_the_unit)
            wrong = Opinion(outcome.refuted, run.presolve)
        if not outcome.refuted or run.clock.expired:
            break
    by = Opinion(outcome.backend, run.presolve)
    claim = BoundClaim(program, outcome, by, widen, to_the_unit, decisions)
    if run.claims is not None and outcome.backend and claim.floor > known:
        run.claims.append(claim)
    return outcome


@dataclass(frozen=True)
class _Refutation:
    claim: BoundClaim
    by: Opinion
    outcome: MilpResult
    is_grave: bool


def confirmed_answer(
    instance: Instance, method: Method, run: Run, mode: str
) -> tuple[Answer, float]:
    """The answer, and the seconds that the method took without the confirmation."""
    noting = method.role == "reference" and mode != "never"
    refuted: set[Opinion] = set()
    seconds, kept = 0.0, None
    while True:
        watch, run = Clock(), replace(run, claims=[] if noting else None)
        answer = answer_of(instance, method, run)
        seconds += watch.elapsed
        if kept is not None and answer.decisions is None:
            answer = replace(answer, decisions=kept, infeasible=False)
        if not run.claims or not _is_proof(instance, answer):
            return answer, seconds
        found = _confirm(instance, run, refuted, seconds, mode)
        if not isinstance(found, _Refutation):
            return replace(answer, confirmed_by=found), seconds
        claim, better = found.claim, found.outcome.x
        if found.is_grave:
            warn_of_false_proof(claim.by, found.by, "proving again")
        hopeless = run.clock.expired or claim.by in refuted
        refuted.add(claim.by)
        kept = answer.decisions
        if claim.decisions is not None and better is not None:
            kept = claim.decisions(better)
        run = replace(run, start=kept, **found.by._asdict())
        if hopeless:
            return Answer(kept, message=f"the proof of {claim.by} was refuted"), seconds


def warn_of_false_proof(wrong: Opinion, source: object, remedy: str) -> None:
    cause = f"{wrong} made a false proof, which a checked solution from {source} refutes"
    log.warning("%s; %s", cause, remedy)


def answer_of(instance: Instance, method: Method, run: Run) -> Answer:
    try:
        return method.vet(method.load()(instance, run))
    except OutOfTime:
        return Answer(run.start if method.anytime else None, message="out of time")


def _is_proof(instance: Instance, answer: Answer) -> bool:
    if answer.infeasible or answer.of_model.get("model_status") == "optimal":
        return True
    best = Best(instance)
    best.take(answer)
    # A bound that the solution beats is a false proof, which a second solver can put right.
    return best.proved or shortfall(instance.sense, best.objective, best.bound) < 0


def _confirm(
    instance: Instance, run: Run, refuted: set[Opinion], proof_seconds: float, mode: str
) -> _Refutation | str | None:
    """What confirmed every claim; None if one stays open."""
    noted = run.claims or []
    # Of the claims about the whole instance, the proof needs only the strongest.
    whole = sorted((c for c in noted if c.decisions), key=lambda claim: claim.floor)
    claims = whole[-1:] + [claim for claim in noted if not claim.decisions]
    small = sum(claim.program.matrix.nnz for claim in claims) <= _SMALL_PROGRAM_ENTRIES
    seconds = max(_MULTIPLE * proof_seconds, _SECONDS_IF_SMALL if small else _LEAST_SECONDS)
    log.info("confirming the proof")
    confirmers = []
    while claims:
        budget = replace(run, clock=run.clock.within(seconds))
        while claims and (found := _ask_around(claims[0], budget, refuted)):
            if isinstance(found, _Refutation):
                return found
            confirmers.append(found)
            del claims[0]
        more_would_help = budget.clock.elapsed > _SHARE_OF_AN_OPINION**3 * seconds
        if claims and (mode != "always" or run.clock.expired or not more_would_help):
            if mode == "always":
                log.warning("%s: the proof could not be confirmed", instance.name)
            return None
        seconds *= _MULTIPLE
    return ", ".join(dict.fromkeys(confirmers))


def _ask_around(claim: BoundClaim, run: Run, refuted: set[Opinion]) -> _Refutation | str | None:
    opinions = claim.by.others(claim.program, refuted)
    for opinion in opinions:
        share = math.inf if opinion == opinions[-1] else _SHARE_OF_AN_OPINION * run.clock.remaining
        if run.clock.expired or (second := claim.ask(opinion, run, share)) is None:
            continue
        match claim.weigh(second):
            case "confirmed":
                return str(opinion)
            case "refuted" | "improved" as weighing:
                return _Refutation(claim, opinion, second, weighing == "refuted")
            case "second is wrong":
                refuted.add(opinion)
                warn_of_false_proof(opinion, claim.by, "it is not used")
    return None
