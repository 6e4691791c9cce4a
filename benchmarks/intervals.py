"""Confidence intervals, and the draws that they count: instances independent of each other."""

import hashlib
import json
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..models.core.instance import Instance

_GENERATED = re.compile(r".+-seed\d+")


def draw_of(instance: Instance) -> str:
    """The same for instances of one seed, and for those that differ only in their parameters."""
    if _GENERATED.fullmatch(instance.name):
        return instance.name
    digest = hashlib.sha256(b"" if instance.tables else repr(instance.parameters).encode())
    for table in instance.tables:
        for column in instance.columns(table).values():
            digest.update(column.tobytes())
    return digest.hexdigest()[:24]


def draws_of(results: Any) -> Any:
    """The column `draw`. Where a table lacks it, it is worked out from the instances' names."""
    given = results.get("draw", pd.Series(None, results.index, object))
    if given.notna().all():
        return given
    points = results.get("parameters", [None] * len(results))
    keys = results.get("instance_key", results["instance"])
    groups = results.get("group", results["problem"])
    namesakes, by_key, draws = dict[Any, int](), dict[Any, str](), []
    for group, name, point, key in zip(groups, results["instance"], points, keys, strict=True):
        key = (group, name if pd.isna(key) else key)
        if key not in by_key:
            stem = _without_swept_values(str(name), point)
            # Two files of one name come in the same order at every swept value.
            place = (group, stem, str(point))
            namesakes[place] = number = namesakes.get(place, 0) + 1
            by_key[key] = stem if _GENERATED.fullmatch(stem) else f"{stem} ({number})"
        draws.append(by_key[key])
    return given.astype(object).where(given.notna(), draws)


def _without_swept_values(name: str, point: Any) -> str:
    """A sweep names an instance as in "gap jobs=10 #3", and results.csv has `point` as JSON."""
    if isinstance(point, str) and point.startswith('{"'):
        point = json.loads(point)
    if not isinstance(point, Mapping) or not point:
        return name
    return re.sub(rf" (?:{'|'.join(map(re.escape, point))})=.*?(?= #\d+$|$)", "", name)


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
