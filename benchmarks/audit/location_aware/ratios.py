"""The approximation ratios of section III, by worst-case search."""

import math
from dataclasses import replace
from typing import Any

from ....instances import from_tables
from ....models.assignment import AssignmentInstance
from ....solvers.core.registry import MethodLike
from ...worst_case import WorstCase, stress
from ..claim import Claim, Finding, unbroken
from ..runner import Audit
from ..verdicts import (
    INCONCLUSIVE,
    NOT_REPRODUCED,
    REFUTED,
    REPRODUCED,
    Control,
    Point,
    Reading,
)

_NEARLY_TWO = 1.95
_GREEDY_RATIO = math.e / (math.e - 1)


def oca_without_equation_9(instance: AssignmentInstance) -> list[tuple[Any, Any]]:
    """Algorithm 1, except that a task's value ignores what its holder would lose."""
    pairs, holder = instance.pairs, {}
    for agent, capacity in enumerate(pairs.capacity):
        # Load, value and tasks of each set that no lighter set beats.
        sets: list[tuple[float, float, tuple[int, ...]]] = [(0.0, 0.0, ())]
        for k in range(pairs.starts[agent], pairs.starts[agent + 1]):
            weight, value, job = pairs.weight[k], pairs.gain[k], pairs.job[k]
            larger = [(w + weight, v + value, (*s, job)) for w, v, s in sets]
            candidates, sets = sorted(sets + larger), []
            for one in candidates:
                if one[0] <= capacity and (not sets or one[1] > sets[-1][1]):
                    sets.append(one)
        holder |= dict.fromkeys(sets[-1][2], agent)
    agents, jobs = map(instance.labels, instance.id_columns)
    return [(agents[agent], jobs[job]) for job, agent in holder.items()]


def _worst(
    audit: Audit, problem: str, method: MethodLike, ratio: float, trials: int, **settings: Any
) -> WorstCase:
    trials = trials * len(audit.seeds(20, 60)) // 20
    effort: dict[str, Any] = {"trials": trials, "time_limit": None, "search_processes": 1}
    return stress(problem, method, ratio=ratio, seed=audit.seed, **effort, **settings)


def _worst_for_oca(audit: Audit) -> WorstCase:
    return _worst(audit, "office", "oca", 2, 2000)


def _worst_knapsack(audit: Audit, method: str, **options: Any) -> WorstCase:
    """Starts from the textbook's hard case, so that a lucky search cannot flatter a greedy."""
    large = [
        ("worker", f"large{k}", 10, 10) for k in range(max(options.get("enumerate", 0), 1) + 1)
    ]
    tables = {"agents": [("worker", 10 * len(large))], "pairs": [("worker", "dense", 2, 1), *large]}
    start = from_tables("gap", tables)
    return _worst(audit, "gap", method, _GREEDY_RATIO, 800, start=start, agents=1, **options)


def _worst_exact_knapsack(audit: Audit) -> WorstCase:
    return _worst_knapsack(audit, "oca")


def _figure(found: WorstCase) -> str:
    return found.message or f"worst ratio {found.ratio:#.4g}"


def _as_finding(found: WorstCase) -> Finding:
    if found.violated:
        replay = f"compare {{}} --methods {found.method}"
        return Finding(REFUTED, _figure(found), found.instance, replay)
    return unbroken(found.trials, _figure(found))


def _lemma_1(audit: Audit) -> Finding:
    broken = _as_finding(_worst(audit, "office", oca_without_equation_9, 2, 400))
    return _as_finding(audit.shared(_worst_for_oca)).against(broken, "OCA without Eq. 9")


def _tightness(audit: Audit) -> Finding:
    def is_tight(found: WorstCase) -> bool:
        return (found.ratio or 0) >= _NEARLY_TWO

    found, alone = audit.shared(_worst_for_oca), audit.shared(_worst_exact_knapsack)
    sizes = found.instance.sizes
    measured = f"{_figure(found)}, with {sizes['workers']} workers and {sizes['tasks']} tasks"
    control = Control(
        f"OCA: {measured}",
        is_tight(found),
        f"OCA with one worker, where it is exact: {_figure(alone)}",
        not is_tight(alone),
    )
    verdict = REPRODUCED if is_tight(found) else INCONCLUSIVE
    readings = [Reading({"method": "oca"}, [Point("", measured, verdict)])]
    finding = Finding.of(readings, measured, control)
    return replace(finding, witness=found.instance, replay="compare {} --methods oca")


def _greedy_knapsack(audit: Audit) -> Finding:
    def point(found: WorstCase) -> Point:
        verdict = NOT_REPRODUCED if found.violated else REPRODUCED
        return Point("", f"{_figure(found)} in {found.trials:,} trials", verdict)

    worst = {size: _worst_knapsack(audit, "oca-greedy", enumerate=size) for size in (0, 2, 3)}
    exact, by_value = audit.shared(_worst_exact_knapsack), _worst_knapsack(audit, "greedy")
    finding = Finding.of(
        [Reading({"enumerate": size}, [point(found)]) for size, found in worst.items()],
        f"The worst ratio found is {worst[3].ratio:.3f} if the greedy starts from every set of "
        f"three tasks, {worst[2].ratio:.3f} from every pair, and {worst[0].ratio:.3f} for the "
        "plain greedy. OCA and Lemma 1 do not use the greedy.",
        Control(
            f"the exact knapsack: {_figure(exact)}",
            not exact.violated,
            f"taking tasks by value alone: {_figure(by_value)}",
            by_value.violated,
        ),
    )
    if not worst[0].violated:
        return finding
    return replace(finding, witness=worst[0].instance, replay="compare {} --methods oca-greedy")


CLAIMS = (
    Claim(
        "oca-ratio",
        "Lemma 1",
        "OCA is a 2-approximation.",
        "Worst-case search on small `office` instances, against their proved optima.",
        _lemma_1,
    ),
    Claim(
        "oca-tight",
        "Lemma 1",
        "Is 2 the best ratio that can be proved for OCA?",
        f"The same search. The answer is yes if it reaches {_NEARLY_TWO}.",
        _tightness,
        ("The paper does not ask whether the ratio of Lemma 1 is tight.",),
        ours=True,
    ),
    Claim(
        "oca-greedy-knapsack",
        "Section III-B",
        "The greedy algorithm can solve a worker's knapsack within e/(e − 1), about 1.582.",
        "Worst-case search on `oca-greedy` with one worker, from a known hard case. "
        "A reading holds if the search finds no "
        "larger ratio, which is no proof. The witness is for the plain greedy alone.",
        _greedy_knapsack,
        (
            "The paper does not say which greedy it means. The plain one takes the better of "
            "filling by density and the best single task; with partial enumeration it also starts "
            "from every set of up to `enumerate` tasks.",
        ),
    ),
)
