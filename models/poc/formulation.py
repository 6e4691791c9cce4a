"""The best plan in hindsight, and one slot of POC, as linear programs.

Equation numbers are those of Han and Zhu, "Profit-Maximizing Stochastic Control for Mobile Crowd
Sensing Platforms". Time is never allocated to an empty queue, so what is allocated is served.
"""

from itertools import product
from typing import Any

import numpy as np

from ..core import modelling as ml
from ..core.modelling import pyo
from .instance import PocInstance
from .plan import Plan, Weights


def build(instance: PocInstance) -> Any:
    """The model, with `dispatch` and `allocate[slot, phone, type]`, and `purchase[slot, phone]`."""
    slots, phones, types = range(instance.slots), instance.ids("phone"), instance.ids("type")
    ml.require_buildable(len(slots) * len(phones) * (3 * len(types) + 2))
    utility, rate = instance.lookup("types", "utility"), instance.lookup("types", "rate")
    price, p_max = instance.parameters["price"], instance.parameters["p_max"]
    arrived = dict.fromkeys(product(slots, types), 0.0) | instance.lookup("arrivals", "count")
    offered = dict.fromkeys(product(slots, phones), 0.0) | instance.lookup("offers", "seconds")
    arrived_before, offered_before = _before(arrived), _before(offered)
    queues = list(product(slots, phones, types))

    m: Any = ml.Model("poc")
    m.slots = pyo.Set(initialize=slots)
    m.phones = pyo.Set(initialize=phones)
    m.types = pyo.Set(initialize=types)

    def amounts(*sets: Any, most: dict[Any, Any]) -> Any:
        return pyo.Var(*sets, domain=pyo.NonNegativeReals, bounds=ml.up_to(most))

    by_queue = m.slots, m.phones, m.types
    m.dispatch = amounts(*by_queue, most={(t, j, i): arrived[t, i] for t, j, i in queues})
    m.purchase = amounts(m.slots, m.phones, most=offered)
    m.allocate = amounts(*by_queue, most=dict.fromkeys(queues, p_max))
    m.requests_left = amounts(
        *by_queue, most={(t, j, i): arrived_before[t, i] for t, j, i in queues}
    )
    m.seconds_left = amounts(m.slots, m.phones, most=offered_before)

    @m.Constraint(m.slots, m.types)
    def admission(m: Any, t: int, i: Any) -> Any:
        """The constraints of Eq. 16: no more requests are dispatched than arrive in the slot."""
        if not phones:
            return pyo.Constraint.Skip
        return ml.total(m.dispatch[t, j, i] for j in phones) <= arrived[t, i]

    @m.Constraint(m.slots, m.phones, m.types)
    def request_queues(m: Any, t: int, j: Any, i: Any) -> Any:
        """Eq. 2 and 3: a phone serves only the requests that reached it in earlier slots."""
        waiting = m.requests_left[t - 1, j, i] + m.dispatch[t - 1, j, i] if t else 0
        return m.requests_left[t, j, i] + rate[i] * m.allocate[t, j, i] == waiting

    @m.Constraint(m.slots, m.phones)
    def time_queues(m: Any, t: int, j: Any) -> Any:
        """Eq. 1 and 5: a phone spends only the seconds that were bought in earlier slots."""
        held = m.seconds_left[t - 1, j] + m.purchase[t - 1, j] if t else 0
        return m.seconds_left[t, j] + ml.total(m.allocate[t, j, i] for i in types) == held

    # Eq. 6 to 8, as means a slot, with a request credited when it is served.
    revenue = ml.total(
        utility[i] * rate[i] / len(slots) * m.allocate[t, j, i] for t, j, i in queues
    )
    cost = ml.total(price / len(slots) * m.purchase[t, j] for t, j in offered)
    m.profit = pyo.Objective(expr=revenue - cost, sense=pyo.maximize)
    return ml.finished(m)


def _before(amount: dict[Any, float]) -> dict[Any, float]:
    """The totals over earlier slots, of amounts by slot and id that are in the order of slots."""
    earlier: dict[Any, float] = {}
    for t, k in amount:
        earlier[t, k] = earlier[t - 1, k] + amount[t - 1, k] if t else 0.0
    return earlier


def build_slot(
    weights: Weights, arrivals: np.ndarray, offered: np.ndarray, held: np.ndarray, p_max: float
) -> Any:
    """One slot's decisions: Eq. 16, 21 and 24 of Han and Zhu.

    `held` is each phone's time queue S. Phones and types count from 0, as in the controller.
    """
    phones, types = map(range, weights.allocated.shape)
    queues = [(j, i) for j in phones for i in types]
    arrived, seconds = arrivals.tolist(), held.tolist()
    for_dispatch, for_purchase, for_allocation = (weight.tolist() for weight in weights)

    m: Any = ml.Model("poc_slot")
    m.phones = pyo.Set(initialize=phones)
    m.types = pyo.Set(initialize=types)
    most = {(j, i): arrived[i] for j, i in queues}
    m.dispatch = pyo.Var(m.phones, m.types, domain=pyo.NonNegativeReals, bounds=ml.up_to(most))
    most = dict(enumerate(offered.tolist()))
    m.purchase = pyo.Var(m.phones, domain=pyo.NonNegativeReals, bounds=ml.up_to(most))
    m.allocate = pyo.Var(m.phones, m.types, domain=pyo.NonNegativeReals, bounds=(0, p_max))

    @m.Constraint(m.types)
    def admission(m: Any, i: int) -> Any:
        """Eq. 16: no more requests are dispatched than arrive."""
        if not phones:
            return pyo.Constraint.Skip
        return ml.total(m.dispatch[j, i] for j in phones) <= arrived[i]

    @m.Constraint(m.phones)
    def time_available(m: Any, j: int) -> Any:
        """Eq. 1: a phone spends only the seconds that it holds."""
        if not types:
            return pyo.Constraint.Skip
        return ml.total(m.allocate[j, i] for i in types) <= seconds[j]

    m.gain = pyo.Objective(
        expr=ml.total(for_dispatch[j][i] * m.dispatch[j, i] for j, i in queues)  # Eq. 16
        + ml.total(for_purchase[j] * m.purchase[j] for j in phones)  # Eq. 21, negated
        + ml.total(for_allocation[j][i] * m.allocate[j, i] for j, i in queues),  # Eq. 24
        sense=pyo.maximize,
    )
    return ml.finished(m)


def read_plan(model: Any, phones: int, kinds: int) -> Plan:
    dispatched, allocated = (
        ml.values_of(v).reshape(phones, kinds) for v in (model.dispatch, model.allocate)
    )
    return Plan(dispatched, ml.values_of(model.purchase), allocated)
