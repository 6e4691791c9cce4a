"""The best plan in hindsight, as a linear program.

Equation numbers are those of Han and Zhu, "Profit-Maximizing Stochastic Control for Mobile Crowd
Sensing Platforms". Time is never allocated to an empty queue, so what is allocated is served.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..definition import modelling as ml
from ..definition.modelling import pyo
from .instance import PocInstance


def build(instance: PocInstance) -> Any:
    """The model, with `dispatch` and `allocate[slot, phone, type]`, and `purchase[slot, phone]`."""
    shape = slots, phones, kinds = instance.shape
    ml.require_buildable(slots * phones * (3 * kinds + 2))
    types, arrivals = instance.columns("types"), instance.arrivals
    offered = np.array([instance.offered_in(slot) for slot in range(slots)])
    by_queue = _keys(instance, slot=slots, phone=phones, type=kinds)
    by_phone = _keys(instance, slot=slots, phone=phones)

    def every_phone(by_type: np.ndarray) -> np.ndarray:
        return np.broadcast_to(by_type[:, None, :], shape).ravel()

    model = pyo.ConcreteModel("poc")
    model.dispatch = ml.variables(by_queue, every_phone(arrivals))
    model.purchase = ml.variables(by_phone, offered.ravel())
    model.allocate = ml.variables(by_queue, instance.parameters["p_max"])
    model.requests_left = ml.variables(by_queue, every_phone(arrivals.cumsum(axis=0) - arrivals))
    model.seconds_left = ml.variables(by_phone, (offered.cumsum(axis=0) - offered).ravel())
    dispatch, allocate, requests = (
        ml.as_array(v).reshape(shape) for v in (model.dispatch, model.allocate, model.requests_left)
    )
    purchase, seconds = (
        ml.as_array(v).reshape(slots, phones) for v in (model.purchase, model.seconds_left)
    )

    by_type = _keys(instance, slot=slots, type=kinds)
    model.admission = ml.constraints(by_type, _admission(arrivals, dispatch))
    model.request_queues = ml.constraints(
        by_queue, _request_queues(types["rate"], dispatch, allocate, requests)
    )
    model.time_queues = ml.constraints(by_phone, _time_queues(purchase, allocate, seconds))
    revenue = ml.dot(
        np.tile(types["utility"] * types["rate"], slots * phones) / slots, allocate.ravel()
    )
    cost = ml.dot(instance.parameters["price"] / slots, purchase.ravel())
    model.profit = ml.objective(revenue - cost, "max")
    return model


def _keys(instance: PocInstance, **sizes: int) -> list[Any]:
    grid = np.indices(tuple(sizes.values())).reshape(len(sizes), -1)
    return ml.keys(instance, dict(zip(sizes, grid, strict=True)))


def _admission(arrivals: np.ndarray, dispatch: np.ndarray) -> Iterator[Any]:
    """No more requests are dispatched than arrive in that slot (section II-A)."""
    for (t, i), arrived in np.ndenumerate(arrivals):
        yield ml.dot(1, dispatch[t, :, i]) <= float(arrived) if dispatch.size else None


def _request_queues(
    rate: np.ndarray, dispatch: np.ndarray, allocate: np.ndarray, left: np.ndarray
) -> Iterator[Any]:
    """A phone serves only the requests that reached it in earlier slots (Eq. 2 and 3)."""
    for t, j, i in np.ndindex(left.shape):
        waiting = left[t - 1, j, i] + dispatch[t - 1, j, i] if t else 0
        yield left[t, j, i] + float(rate[i]) * allocate[t, j, i] == waiting


def _time_queues(purchase: np.ndarray, allocate: np.ndarray, left: np.ndarray) -> Iterator[Any]:
    """A phone spends only the seconds that were bought in earlier slots (Eq. 1 and 5)."""
    for t, j in np.ndindex(left.shape):
        held = left[t - 1, j] + purchase[t - 1, j] if t else 0
        yield left[t, j] + ml.dot(1, allocate[t, j]) == held
