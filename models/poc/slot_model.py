"""One slot's decisions of POC as a Pyomo model: Eq. 16, 21 and 24 of Han and Zhu."""

from typing import Any

import numpy as np

from ..definition import modelling as ml
from ..definition.modelling import pyo
from .plan import Plan, Weights


def build(
    weights: Weights, arrivals: np.ndarray, offered: np.ndarray, held: np.ndarray, p_max: float
) -> Any:
    """`held` is each phone's time queue S."""
    phones, kinds = weights.allocated.shape
    queues = list(np.ndindex(phones, kinds))
    model = pyo.ConcreteModel("poc_slot")
    model.dispatch = ml.variables(queues, np.tile(arrivals, phones))
    model.purchase = ml.variables(range(phones), offered)
    model.allocate = ml.variables(queues, p_max)
    decisions = [ml.as_array(v) for v in (model.dispatch, model.purchase, model.allocate)]
    place = np.arange(len(queues)).reshape(phones, kinds)
    model.admission = ml.constraints(range(kinds), ml.capped_sums(decisions[0], place.T, arrivals))
    model.time_available = ml.constraints(range(phones), ml.capped_sums(decisions[2], place, held))
    gains = np.concatenate([weight.ravel() for weight in weights])
    model.gain = ml.objective(ml.dot(gains, np.concatenate(decisions)), "max")
    return model


def read_plan(model: Any, phones: int, kinds: int) -> Plan:
    dispatched, allocated = (
        ml.values_of(v).reshape(phones, kinds) for v in (model.dispatch, model.allocate)
    )
    return Plan(dispatched, ml.values_of(model.purchase), allocated)
