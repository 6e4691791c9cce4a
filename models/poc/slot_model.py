"""One slot's decisions of POC as a Pyomo model: Eq. 16, 21 and 24 of Han and Zhu."""

from typing import Any

import numpy as np

from ..core import modelling as ml
from ..core.modelling import pyo
from .plan import Plan, Weights


def build(
    weights: Weights, arrivals: np.ndarray, offered: np.ndarray, held: np.ndarray, p_max: float
) -> Any:
    """`held` is each phone's time queue S. Phones and types count from 0, as in the controller."""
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
