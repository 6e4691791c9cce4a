"""Synthetic mobility: people are seen mostly at home and in two other subareas."""

import numpy as np

from ....models.common import limits
from ..generator import Request, numbered
from .draws import Mobility

_SHARES = (0.55, 0.3, 0.15)


def mobility(request: Request) -> Mobility:
    people, subareas = request["participants"] or 2000, request["subareas"] or 40
    cycles, rng = request["cycles"] or 50, request.rng("mobility")
    mean = request["sightings"] or min(30, subareas * cycles / 4)
    limits.require_at_most(limits.TABLE_ROWS, people * mean, "visits")
    popularity = request.rng("popularity").lognormal(0, 0.5, subareas)
    haunts = rng.choice(subareas, (people, len(_SHARES)), p=popularity / popularity.sum())
    who = np.repeat(np.arange(people), rng.poisson(rng.gamma(3, mean / 3, people)))
    where = haunts[who, rng.choice(len(_SHARES), len(who), p=_SHARES)]
    keys = (who * subareas + where) * cycles + rng.integers(cycles, size=len(who))
    visits, sightings = np.unique(keys, return_counts=True)
    labels = (numbered("u", people), numbered("s", subareas), np.arange(cycles))
    rate, later, counts = rng.gamma(4, sightings / 4), None, None
    if request["later_week"] or request["later_rates"]:
        # The week follows the rates, so the profile is exactly right, as no real one is.
        counts = request.rng("later week").poisson(rate)
        later, counts = visits[counts > 0], counts[counts > 0]
    return Mobility(*labels, visits, rate, haunts[:, 0], later, later_rate=counts)
