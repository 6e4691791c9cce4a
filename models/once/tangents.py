"""The fairness log(1 + β u), bounded from above by its tangents."""

import numpy as np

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
    return slope, np.log1p(beta * points) - slope * points
