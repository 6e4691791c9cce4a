"""Runs a method, has the claims behind its proof confirmed, and proves again if one is false."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ...models.core.instance import Instance
from .best import Best
from .clock import Clock, OutOfTime
from .method import Answer, Method, Run, log
from .result import shortfall

if TYPE_CHECKING:
    from ..milp.certify import Outcome
    from ..milp.confirmation import BoundClaim, Opinion

MODES = ("auto", "always", "never")

# What `auto` may spend: a multiple of the proof's time, but enough for any small program.
_MULTIPLE, _LEAST_SECONDS, _SECONDS_IF_SMALL = 3, 0.5, 3.0
_SMALL_PROGRAM_ENTRIES = 2000
# A solver that does not suit the program must leave the next one some of the time.
_SHARE_OF_AN_OPINION = 0.6


@dataclass(frozen=True)
class _Refutation:
    claim: "BoundClaim"
    by: "Opinion"
    outcome: "Outcome"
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


def warn_of_false_proof(wrong: "Opinion", source: object, remedy: str) -> None:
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
    instance: Instance, run: Run, refuted: "set[Opinion]", proof_seconds: float, mode: str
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


def _ask_around(claim: "BoundClaim", run: Run, refuted: "set[Opinion]") -> _Refutation | str | None:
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
