"""A user's method: crowdopt compare examples/campus.json -m oca,examples/my_method.py:by_density"""

import numpy as np


def by_density(instance):
    """Takes pairs in order of value per unit of cost. Works for `office` and `gap`."""
    pairs = instance.pairs
    agent, job = instance.id_columns
    room, taken, rows = pairs.capacity.copy(), set(), []
    for k in np.argsort(-pairs.value / np.maximum(pairs.weight, 1e-12), kind="stable"):
        i, j = pairs.agent[k], pairs.job[k]
        if j not in taken and pairs.weight[k] <= room[i]:
            room[i] -= pairs.weight[k]
            taken.add(j)
            rows.append({agent: instance.labels(agent)[i], job: instance.labels(job)[j]})
    return rows
