"""Cases of `slot`, `once` and `poc`."""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import pairwise, product

import numpy as np

from crowdopt.instances import from_tables
from support.online import QUEUES, once_optimum, rows_of, slot_optimum

from .awkward import amounts, limit, pick, values
from .case import Case


def _skills(rng, cost):
    expertise = pick(rng, np.ones(cost.shape), rng.integers(1, 11, cost.shape) / 10)
    return [
        (w, "ab"[k], expertise[w, k], cost[w, k])
        for w, k in np.ndindex(cost.shape)
        if rng.random() < 0.9
    ]


def slot_case(rng, values=values, amounts=amounts):
    people, queues = rng.integers(3, 8), [*QUEUES, ("b", 1, 0), ("b", 2, 0)]
    cost, value, debt = amounts(rng, (people, 2)), values(rng, 5), rng.integers(0, 4, people) / 2
    backlog = rng.choice([0, 1, 1, 2, 2.5, 3, 2 - 3e-8, 2 - 1e-11], 5)
    target, weight = rng.integers(0, 40, 5) / 10, pick(rng, 1, 5, 1000)
    if rng.random() < 0.3:  # Long queues that are close to their targets.
        offset = pick(rng, 1e6, 1e9) * rng.integers(0, 2, 5)
        backlog, target = backlog + offset, target + offset
    tables = {
        "workers": [
            (w, rng.integers(3), 0, pick(rng, 0, 1, 1, 2), debt[w], 1) for w in range(people)
        ],
        "skills": _skills(rng, cost),
        "queues": [(*q, value[k], backlog[k], target[k], weight) for k, q in enumerate(queues)],
    }
    instance = from_tables("slot", tables)
    noise = 1e-12 * 2 * people * (backlog + target).max()
    return Case(instance, slot_optimum(instance), noise=noise)


def once_case(rng, utility, values=values):
    # Fairness is solved again for each round of tangents, which costs ten times as much.
    people, slots = (rng.integers(2, 4), rng.integers(3, 6)) if utility == "value" else (2, 3)
    cost, value = amounts(rng, (people, 2)), values(rng, len(QUEUES))
    tables = {
        "workers": [
            (w, limit(rng, np.repeat(cost[w], 3), 0.45) / slots, pick(rng, 1, 1, 2), 1)
            for w in range(people)
        ],
        "skills": _skills(rng, cost),
        "queues": [(*queue, value[q], 2) for q, queue in enumerate(QUEUES)],
        "positions": [
            (t, w, rng.integers(3), 0) for t, w in np.ndindex(slots, people) if rng.random() < 0.9
        ],
        "arrivals": [(t, *queue, pick(rng, 0, 1, 1, 2)) for t in range(slots) for queue in QUEUES],
    }
    beta = pick(rng, 1, 1, 7, 1e-3, 1e6)
    instance = from_tables("once", tables, slots=int(slots), utility=utility, beta=beta)
    return Case(instance, once_optimum(instance))


def poc_case(rng, values=values):
    slots, phones, kinds = rng.integers(2, 8), rng.integers(1, 4), rng.integers(1, 4)
    count = amounts(rng, (slots, kinds))
    seconds = pick(rng, amounts(rng, (slots, phones)), count.mean() * rng.random((slots, phones)))
    utility, rate = values(rng, kinds), rng.choice([0.1, 0.3, 1, 1, 2, 1e-3, 1e3], kinds)
    tables = {
        "types": [(i, utility[i], rate[i], count[:, i].max()) for i in range(kinds)],
        "phones": {"phone": list(range(phones))},
        "arrivals": [(t, i, count[t, i]) for t, i in np.ndindex(count.shape)],
        "offers": [(*at, seconds[at]) for at in np.ndindex(seconds.shape) if rng.random() < 0.8],
    }
    price = float(rng.choice(utility * rate)) * pick(rng, 0, 0.1, 0.5, 0.5, 0.999, 1)
    p_max = pick(rng, 1, 1e12, float(seconds.mean()), float(seconds.max()) / 3)
    instance = from_tables("poc", tables, slots=int(slots), price=price, p_max=p_max)
    revenue, cost = best_trade(instance)
    # Where a second earns just its price, an optimal plan may trade any amount for nothing.
    idle = 2 * price * seconds.sum() / slots * (utility * rate == price).any()
    return Case(instance, float(revenue - cost), noise=1e-12 * (float(revenue + cost) + idle))


def best_trade(instance):
    """The revenue and cost a slot of the best `poc` plan, in fractions.

    Counted in seconds, a plan is a flow from offers to arrivals. A second's profit depends on its
    type alone, so it is best to send all that can be sent to each type, the dearest first.
    """
    types, phones, arrivals, offers = rows_of(instance).values()
    slots, price, p_max = (instance.parameters[name] for name in ("slots", "price", "p_max"))
    rate = {row["type"]: Fraction(row["rate"]) for row in types}
    worth = {row["type"]: Fraction(row["utility"]) * rate[row["type"]] for row in types}
    room = defaultdict(lambda: defaultdict(int))
    for row in offers:
        room["offers"]["stock", row["phone"], row["slot"] + 1] = Fraction(row["seconds"])
    for t, phone, kind in product(range(slots), (row["phone"] for row in phones), rate):
        room["stock", phone, t]["stock", phone, t + 1] = math.inf
        room["stock", phone, t]["waiting", kind, t] = Fraction(p_max)
        room["waiting", kind, t]["waiting", kind, t - 1] = math.inf
    for row in arrivals:
        kind = row["type"]
        room["waiting", kind, row["slot"] + 1]["served", kind] = Fraction(row["count"]) / rate[kind]
    dearest = sorted((kind for kind in worth if worth[kind] > price), key=worth.get, reverse=True)
    sent = {kind: _fill(room, "offers", ("served", kind)) for kind in dearest}
    revenue = sum(worth[kind] * seconds for kind, seconds in sent.items())
    return Fraction(revenue, slots), Fraction(price) * sum(sent.values()) / slots


def _fill(room, source, sink):
    """Sends what more can be sent, along shortest paths, and returns how much."""
    total = 0
    while True:
        paths, reached = {source: [source]}, [source]
        for node in reached:
            for onward, left in room[node].items():
                if left and onward not in paths:
                    paths[onward] = [*paths[node], onward]
                    reached.append(onward)
        if sink not in paths:
            return total
        total += (amount := min(room[a][b] for a, b in pairwise(paths[sink])))
        for a, b in pairwise(paths[sink]):
            room[a][b] -= amount
            room[b][a] += amount
