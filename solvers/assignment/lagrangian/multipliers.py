"""First prices, from the LP's dual: a multiplier on each unit of an agent's capacity."""

import numpy as np

from ....models.common.arrays import totals
from ...core.jit import lean_kernel
from . import tuning
from .core import Core, cheapest, is_packing

# The kernel's constants. Rough multipliers will do, since the ascent goes on from them.
_JOINT_STEPS, _OWN_STEPS = 14, 26
# A stride grows more slowly once the multipliers disturb each other, and halves when it turns.
_JOINT_GROWTH, _OWN_GROWTH, _TURN = 1.5, 1.2, -0.5
# The joint strides have all but vanished by then, so each restarts at this share of its multiplier.
_OWN_STRIDE = 0.05


def first_prices(core: Core) -> tuple[np.ndarray, float]:
    """Prices between each job's best two costs, with multipliers, and the scale of good choices.

    The multipliers first move together, until the total load fits, and then each for itself.
    A stride grows while it keeps its direction, so the data's units do not matter.
    """
    core, agents = _with_mild_costs(core), len(core.capacity)
    mean_weight = totals(core.agent, core.weight, agents) / np.maximum(np.diff(core.first), 1)
    unit = np.divide(1, mean_weight, out=np.zeros(agents), where=mean_weight > 0)
    best, second, chosen = np.empty(core.jobs), np.empty(core.jobs), np.empty(core.jobs, np.int64)
    low, high = np.percentile(core.cost, tuning.USUAL_COSTS)
    spread = float(high - low or np.ptp(core.cost) or 1)
    stride, multiplier = unit * spread * tuning.FIRST_MULTIPLIER, np.zeros(agents)
    _adjust_multipliers(core, unit, multiplier, stride, np.empty(agents), best, second, chosen)
    regret = np.where(np.isfinite(second), second - best, 0)
    usual = _usual_regret(core, multiplier) or spread
    return best + np.minimum(regret, tuning.HIGHEST_REGRET * usual) / 2, usual


def _with_mild_costs(core: Core) -> Core:
    """Caps the costs that stand for "forbidden", which would otherwise set the scale."""
    if is_packing(core):
        return core
    least = cheapest(core, core.cost)[core.job]
    extra = core.cost - least
    sizes = np.unique(extra[extra > 0])
    cliffs = np.flatnonzero(sizes[1:] > tuning.PROHIBITIVE * sizes[:-1])
    if not len(cliffs) or (extra <= sizes[cliffs[-1]]).sum() < tuning.MILD_PAIRS * core.jobs:
        return core
    return core._replace(cost=least + np.minimum(extra, tuning.MILD_CAP * sizes[cliffs[-1]]))


def _usual_regret(core: Core, multiplier: np.ndarray) -> float:
    """What a job's good alternatives cost over its best: the best two, or the best sixth."""
    sample = np.flatnonzero(core.job % (1 + len(core.job) // tuning.SAMPLED_PAIRS) == 0)
    job = core.job[sample]
    total = core.cost[sample] + multiplier[core.agent[sample]] * core.weight[sample]
    _, first, choices = np.unique(np.sort(job), return_index=True, return_counts=True)
    ranked = total[np.lexsort((total, job))]
    good = (
        ranked[first + np.minimum(1 + choices // tuning.ONE_GOOD_IN, choices - 1)] - ranked[first]
    )
    return float(np.mean(np.minimum(good, np.percentile(good, tuning.USUAL_REGRETS))))


@lean_kernel
def _adjust_multipliers(
    core: Core,
    unit: np.ndarray,
    multiplier: np.ndarray,
    stride: np.ndarray,
    excess: np.ndarray,
    best: np.ndarray,
    second: np.ndarray,
    chosen: np.ndarray,
) -> None:
    for step in range(_JOINT_STEPS + _OWN_STEPS):
        for job in range(core.jobs):
            best[job], second[job] = np.inf, np.inf
        for pair in range(len(core.cost)):
            job, total = (
                core.job[pair],
                core.cost[pair] + multiplier[core.agent[pair]] * core.weight[pair],
            )
            second[job] = min(second[job], max(total, best[job]))
            if total < best[job]:
                best[job], chosen[job] = total, pair
        for agent in range(len(multiplier)):
            excess[agent] = -core.capacity[agent]
        for job in range(core.jobs):
            excess[core.agent[chosen[job]]] += core.weight[chosen[job]]
        overall = 0.0
        for agent in range(len(multiplier)):
            overall += excess[agent] * unit[agent]
        for agent in range(len(multiplier)):
            if step == _JOINT_STEPS:
                stride[agent] = max(abs(stride[agent]), _OWN_STRIDE * multiplier[agent])
            over = (overall if step < _JOINT_STEPS else excess[agent]) > 0
            if over != (stride[agent] > 0):
                stride[agent] *= _TURN
            elif multiplier[agent] > 0:
                stride[agent] *= _JOINT_GROWTH if step < _JOINT_STEPS else _OWN_GROWTH
            multiplier[agent] = max(multiplier[agent] + stride[agent], 0.0)
