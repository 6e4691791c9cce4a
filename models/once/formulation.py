"""The best plan in hindsight: Eq. 6 of Wang, Jia, Tian and Gan over a finite run.

A queue q is (type, x, y). A chance (slot, worker, type, x, y) is a slot in which a worker has in
range a queue that has had a task.
"""

from itertools import product
from typing import Any

import numpy as np

from ..common.workforce import queue_columns
from ..core import modelling as ml
from ..core.modelling import pyo
from .instance import OnceInstance
from .tangents import Term, highest_mean_values, is_possible, tangent, terms_of

_TANGENT_SPACING = 0.05
# Solvers resolve a mean value whose range is plain, under a tangent that rises no more than this
# many times its term.
_PLAIN, _STEEPEST = (1e-4, 1e4), 1e3


def build(instance: OnceInstance) -> Any:
    """The model, with integers `serve[slot, worker, type, x, y]` and `left[slot, type, x, y]`."""
    ml.require_buildable(instance.chance_count + instance.arrivals.size)
    slots, found = instance.slots, instance.chances
    who = {"slot": found.slot, "worker": found.worker}
    chances = ml.keys(instance, who | queue_columns(instance, found.queue))
    queues = list(instance.lookup("queues", "value"))
    # One task's expertise × value, as a mean over the run, and its cost.
    worth = dict(zip(chances, (found.worth / slots).tolist(), strict=True))
    cost = dict(zip(chances, found.cost.tolist(), strict=True))
    limit = instance.lookup("workers", "tasks_per_slot")
    budget = instance.lookup("workers", "budget")
    arrived = instance.lookup("arrivals", "count")
    earlier = (instance.arrivals.cumsum(axis=0) - instance.arrivals).ravel().tolist()
    available = dict(zip(((t, *q) for t, q in product(range(slots), queues)), earlier, strict=True))
    of_worker = ml.grouped((chance[1], chance) for chance in chances)
    of_worker_in = ml.grouped((chance[:2], chance) for chance in chances)
    of_queue_in = ml.grouped(((chance[0], chance[2:]), chance) for chance in chances)

    m: Any = ml.Model("once")
    m.slots = pyo.Set(initialize=range(slots))
    m.workers = pyo.Set(initialize=instance.ids("worker"))
    m.queues = pyo.Set(initialize=queues, dimen=3)
    m.chances = pyo.Set(initialize=chances, dimen=5)
    most = {chance: limit[chance[1]] for chance in chances}
    m.serve = pyo.Var(m.chances, domain=pyo.NonNegativeIntegers, bounds=ml.up_to(most))
    m.left = pyo.Var(m.slots, m.queues, domain=pyo.NonNegativeIntegers, bounds=ml.up_to(available))

    @m.Constraint(m.slots, m.workers)
    def within_slot(m: Any, t: int, i: Any) -> Any:
        """Eq. 6, second constraint: a worker does at most k tasks in a slot."""
        if not of_worker_in[t, i]:
            return pyo.Constraint.Skip
        return ml.total(m.serve[chance] for chance in of_worker_in[t, i]) <= limit[i]

    @m.Constraint(m.workers)
    def within_budget(m: Any, i: Any) -> Any:
        """Eq. 3 and 6, first constraint: a worker's mean cost a slot is within its budget."""
        if not of_worker[i]:
            return pyo.Constraint.Skip
        spent = ml.total(cost[chance] * m.serve[chance] for chance in of_worker[i])
        return spent <= slots * budget[i]

    @m.Constraint(m.slots, m.queues)
    def queue_dynamics(m: Any, t: int, *q: Any) -> Any:
        """Eq. 11: what a slot leaves or serves is what the last one left, and its arrivals."""
        if t == 0:
            return pyo.Constraint.Skip
        served = ml.total(m.serve[chance] for chance in of_queue_in[t, q])
        return m.left[t, *q] + served == m.left[t - 1, *q] + arrived.get((t - 1, *q), 0)

    if instance.parameters["utility"] == "fairness":
        _add_fairness(instance, m, worth)
        utility = ml.total(m.term[q] for q in queues)
    else:
        utility = ml.total(worth[chance] * m.serve[chance] for chance in chances)
    m.utility = pyo.Objective(expr=utility, sense=pyo.maximize)  # Eq. 5
    return ml.finished(m)


def _add_fairness(instance: OnceInstance, m: Any, worth: dict[Any, float]) -> None:
    """Eq. 5: each queue's `term` stays under tangents of log(1 + β × its mean value)."""
    terms = dict(zip(m.queues, terms_of(instance, _counted(instance)), strict=True))
    highest = dict(zip(m.queues, highest_mean_values(instance).tolist(), strict=True))
    of_queue = ml.grouped((chance[2:], chance) for chance in m.chances)
    m.mean_value = pyo.Var(m.queues, domain=pyo.NonNegativeReals, bounds=ml.up_to(highest))
    tops = {q: term.top for q, term in terms.items()}
    m.term = pyo.Var(m.queues, domain=pyo.NonNegativeReals, bounds=ml.up_to(tops))

    @m.Constraint(m.queues)
    def yields(m: Any, *q: Any) -> Any:
        """Eq. 4: a queue's mean value is at most what its served tasks are worth."""
        return m.mean_value[q] <= ml.total(worth[c] * m.serve[c] for c in of_queue[q])

    # Lists, because `tighten` adds to them.
    m.done, m.counts = pyo.VarList(domain=pyo.NonNegativeIntegers), pyo.ConstraintList()
    m.under_tangents = pyo.ConstraintList()
    m._terms, m._touched, m._lots = terms, set(), {}
    serve = list(m.serve.values())
    for q, term in terms.items():
        for point in term.points(_TANGENT_SPACING).tolist():
            _add_tangent(m, serve, q, point)


def _counted(instance: OnceInstance) -> np.ndarray:
    """All chances but those that no solution can use and that would dwarf every one that can."""
    possible, worth = is_possible(instance), instance.chances.worth
    gain = np.log1p(instance.parameters["beta"] * worth / instance.slots)
    return possible | (gain <= 10 * gain[possible].max(initial=0))


def _add_tangent(m: Any, serve: list[Any], q: Any, point: float) -> None:
    """On the queue's mean value, or on its whole tasks where that would be badly scaled."""
    term: Term = m._terms[q]
    m._touched.add((q, point))
    slope, intercept = (float(part[0]) for part in tangent(np.array([point]), term.beta))
    reach = m.mean_value[q].ub or np.inf
    if _PLAIN[0] < reach < _PLAIN[1] and slope * reach <= _STEEPEST * min(term.top, 1):
        m.under_tangents.add(m.term[q] <= intercept + slope * m.mean_value[q])
        return
    if q not in m._lots:
        m._lots[q] = [m.done.add() for _ in term.lots]
        for done, lot, most in zip(m._lots[q], term.lots, term.most.tolist(), strict=True):
            done.setub(most)
            m.counts.add(done == ml.total(serve[chance] for chance in lot))
    gains, intercept = term.cut(point)
    gained = ml.total(gain * done for gain, done in zip(gains.tolist(), m._lots[q], strict=True))
    m.under_tangents.add(m.term[q] <= intercept + gained)


def tighten(instance: OnceInstance, model: Any) -> bool:
    """Adds a tangent wherever the solution's term is above the logarithm."""
    if instance.parameters["utility"] != "fairness":
        return False
    counts, serve = ml.values_of(model.serve), list(model.serve.values())
    touched = len(model._touched)
    for q, term in model._terms.items():
        mean = term.mean_value(counts)
        loose = (model.term[q].value or 0.0) > np.log1p(term.beta * mean) * (1 + 2e-7)
        # A term can also be loose by the solver's tolerance, which no further tangent mends.
        if loose and (q, mean) not in model._touched:
            _add_tangent(model, serve, q, mean)
    return len(model._touched) > touched
