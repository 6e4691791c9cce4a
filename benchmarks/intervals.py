"""Confidence intervals."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np


class Interval(NamedTuple):
    """A mean and the half-width of its 95% interval, which is NaN for a single value."""

    mean: float
    half: float

    @property
    def low(self) -> float:
        return self.mean - self.half

    @property
    def high(self) -> float:
        return self.mean + self.half

    def __format__(self, spec: str) -> str:
        return f"{self.mean:{spec}}" + (
            f" ± {self.half:{spec}}" if math.isfinite(self.half) else ""
        )


def interval(values: Iterable[float]) -> Interval:
    """Student's t, over the values that are not NaN."""
    from scipy.special import stdtrit

    sample = np.array(list(values), dtype=float)
    sample = sample[~np.isnan(sample)]
    if len(sample) < 2:
        return Interval(float(sample[0]) if len(sample) else math.nan, math.nan)
    if np.isinf(sample).any():
        return Interval(float(sample.mean()), math.nan)
    error = sample.std(ddof=1) / math.sqrt(len(sample))
    return Interval(float(sample.mean()), float(stdtrit(len(sample) - 1, 0.975) * error))


def over_instances(runs: Any, column: str) -> Interval:
    """Seeds are averaged first, since runs on one instance are not independent of each other."""
    by_instance = runs.groupby("instance", sort=False)[column].mean()
    return interval(by_instance if len(by_instance) > 1 else runs[column])
