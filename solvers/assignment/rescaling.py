"""Keeps a value over a weight within the range of floats, by powers of two, which are exact.

Ordinary numbers are left as they are.
"""

import numpy as np

# Capacities move by multiples of this many bits, so that similar agents keep the same weights.
_STEP = 200
# No sum of such shares of a capacity shows in its last digit.
_NEGLIGIBLE = 2.0**-100
# Values reach from 2**-1074 to 2**333. With or without the lift, a density is then a normal float.
_TINY, _LIFT = 2.0**-700, 2.0**300


def rescaled_weights(
    agent: np.ndarray, weight: np.ndarray, capacity: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's weight and each agent's capacity, under which the same sets fit.

    A capacity is then 0 or within 2**±101, and a weight that fits is 0 or above 2**-202.
    """
    shift = (_STEP // 2 - np.frexp(capacity)[1]) // _STEP * _STEP
    with np.errstate(over="ignore"):  # Only of a weight that does not fit.
        weight, capacity = np.ldexp(weight, shift[agent]), np.ldexp(capacity, shift)
    return np.where(weight < _NEGLIGIBLE * capacity[agent], 0.0, weight), capacity


def lift_of(values: np.ndarray) -> float:
    """The factor by which to multiply these values."""
    return _LIFT if ((values != 0) & (np.abs(values) < _TINY)).any() else 1.0
