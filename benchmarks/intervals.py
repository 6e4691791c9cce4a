"""Confidence intervals."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

# Values this close, relative to their size, differ only by rounding.
ROUNDING = 1e-12


class Interval(NamedTuple):
    """A mean and the half-width of its 95% interval, which is NaN if there is none."""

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


def lead(first: float, second: float) -> float:
    """The difference, or 0 if it is only rounding."""
    return 0.0 if math.isclose(first, second, rel_tol=ROUNDING) else first - second


def cautious_interval(values: Iterable[float], noise: float = 0.0) -> Interval:
    """Student's t, with ties allowed for. Values within `noise` of each other are equal.

    A few equal values do not show that the next would be equal too, so they get no interval.
    """
    sample = np.sort(np.array(list(values), dtype=float))
    sample = sample[~np.isnan(sample)]
    mean, half = interval(sample)
    if not math.isfinite(half):
        return Interval(mean, half)
    steps = np.diff(sample)
    steps = steps[steps > np.maximum(noise, ROUNDING * np.abs(sample[1:]))]
    if not len(steps):
        return Interval(mean, math.nan)
    # The mean of a few distinct values moves in steps, which needs a continuity correction.
    is_coarse = 2 * (len(steps) + 1) <= len(sample)
    return Interval(mean, half + is_coarse * float(steps.min()) / (2 * len(sample)))


def skewed_interval(values: Iterable[float], noise: float = 0.0) -> Interval:
    """For amounts such as gaps, which are often 0 and now and then large.

    A sample that misses the large ones has a small mean and a small spread, so t alone is too
    short. It is stretched by as much as the upper limit for a mean with a gamma distribution
    exceeds that for a normal one, which is next to nothing where the spread is small.
    """
    from scipy.special import gammaincinv, ndtri

    sample = np.array(list(values), dtype=float)
    sample = sample[~np.isnan(sample)]
    mean, half = cautious_interval(sample, noise)
    if not math.isfinite(half) or sample.min() < -noise:
        return Interval(mean, half)
    if (sample > noise).sum() < 2:
        return Interval(mean, math.nan)
    shape = len(sample) / (sample / mean).var(ddof=1)
    stretch = (shape / gammaincinv(shape, 0.025) - 1) * math.sqrt(shape) / ndtri(0.975)
    return Interval(mean, half * max(float(stretch), 1.0))


def over_draws(runs: Any, column: str) -> Interval:
    """The mean of the draws' means, since the runs and instances of one draw are not independent.

    For a single instance it is over the seeds.
    """
    noise = ROUNDING * (column == "gap")
    if runs["instance"].nunique() == 1:
        seeds = runs.get("seed", runs.index)
        return skewed_interval(runs[column].groupby(seeds, dropna=False).mean(), noise)
    by_instance = runs.groupby(["draw", "instance"], sort=False)[column].mean()
    return skewed_interval(by_instance.groupby(level="draw", sort=False).mean(), noise)
