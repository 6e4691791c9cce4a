"""The fairness log(1 + β u), bounded from above by its tangents."""

from typing import NamedTuple

import numpy as np

from ..common.arrays import members, row_keys, totals
from ..core.evaluation import exceeds
from .instance import OnceInstance


def highest_mean_values(instance: OnceInstance) -> np.ndarray:
    """A limit on each queue's mean value a slot."""
    reach, best = instance.movement.reach, np.zeros(instance.sizes["queues"])
    np.maximum.at(best, reach.queue, reach.worth)
    return best * instance.arrivals.mean(axis=0)


def touching_points(highest: float, beta: float, spacing: float) -> np.ndarray:
    """Points from 0 to `highest` whose tangents overestimate by at most spacing² / 8."""
    top = np.log1p(beta * highest)
    return np.expm1(np.linspace(0, top, int(np.ceil(top / spacing)) + 1)) / beta


def tangent(points: np.ndarray, beta: float) -> tuple[np.ndarray, np.ndarray]:
    """The slope and the intercept of the tangent at each point."""
    slope = beta / (1 + beta * points)
    return slope, np.maximum(np.log1p(beta * points) - slope * points, 0)


def is_possible(instance: OnceInstance) -> np.ndarray:
    """Which chances are a solution on their own: one task, within the worker's time and budget."""
    chances, limit = instance.chances, instance.columns("workers")["tasks_per_slot"]
    too_dear = exceeds(chances.cost, instance.total_budget[chances.worker])
    return (limit[chances.worker] > 0) & ~too_dear


class Term(NamedTuple):
    """One queue's term, as a function of how many tasks of each worth are done.

    Lot k holds the chances `lots[k]`. It has at most `most[k]` tasks, each of which adds `value[k]`
    to the queue's mean value; that is at most `highest`.
    """

    beta: float
    lots: list[np.ndarray]
    value: np.ndarray
    most: np.ndarray
    highest: float

    @property
    def top(self) -> float:
        """A limit on the term, clear of the cuts so that no solver takes one for the other."""
        return 1.001 * float(np.log1p(self.beta * self.highest))

    def mean_value(self, counts: np.ndarray) -> float:
        """From the counts of all the instance's chances."""
        return float(self.value @ [counts[lot].sum() for lot in self.lots])

    def points(self, spacing: float) -> np.ndarray:
        """The touching points that are next to a mean value which whole tasks can give."""
        points = touching_points(self.highest, self.beta, spacing)
        # A mean value lies between that of its best task, and that of all tasks no better.
        first = np.searchsorted(points, self.value, side="right") - 1
        last = np.searchsorted(points, np.cumsum(self.value * self.most))
        place = np.arange(len(points))[:, None]
        return points[((first <= place) & (place <= last)).any(axis=1)]

    def cut(self, point: float) -> tuple[np.ndarray, float]:
        """Gains and an intercept, with term ≤ intercept + gains @ tasks, exactly so at `point`.

        The tangent gives a task slope × value, which can be 1e20. Follow the tangent only up to
        the point and the logarithm from there: that is concave too, so whole tasks together gain
        no more than each would alone, and no gain is above the logarithm.
        """
        slope, intercept = (float(part[0]) for part in tangent(np.array([point]), self.beta))
        beyond = np.log1p(self.beta * self.value) - intercept
        return np.where(self.value <= point, slope * self.value, beyond), intercept


def terms_of(instance: OnceInstance, counted: np.ndarray) -> list[Term]:
    """Each queue's term, to which only the `counted` chances add."""
    chances, limit = instance.chances, instance.columns("workers")["tasks_per_slot"]
    used, arrived = np.flatnonzero(counted & (chances.worth > 0)), instance.arrivals.sum(axis=0)
    queue, value = chances.queue[used], chances.worth[used] / instance.slots
    _, first, lot = np.unique(row_keys(queue, value), return_index=True, return_inverse=True)
    lots, queue, value = [used[own] for own in members(lot, len(first))], queue[first], value[first]
    time = totals(lot, np.maximum(limit, 1)[chances.worker[used]], len(first))
    most, terms = np.minimum(time, arrived[queue]), []
    for own, tasks in zip(members(queue, len(arrived)), arrived, strict=True):
        own = own[np.argsort(value[own])]
        highest = float(min(value[own] @ most[own], value[own].max(initial=0) * tasks))
        beta = instance.parameters["beta"]
        terms.append(Term(beta, [lots[k] for k in own], value[own], most[own], highest))
    return terms
