"""Strategies, brute force and literal transcriptions for `slot`, `once` and `poc`."""

from functools import cache
from itertools import product
from operator import mul

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

from crowdopt.instances import from_tables

from .assignment import reals


def rows_of(instance):
    return {name: table.to_dict("records") for name, table in instance.tables.items()}


def servable(worker, place, skills, queues):
    """(queue number, worth, cost) for each queue that the worker can serve from this place."""
    own = {skill["type"]: skill for skill in skills if skill["worker"] == worker["worker"]}
    return [
        (q, own[queue["type"]]["expertise"] * queue["value"], own[queue["type"]]["cost"])
        for q, queue in enumerate(queues)
        if queue["type"] in own
        and max(abs(queue["x"] - place["x"]), abs(queue["y"] - place["y"])) <= worker["range"]
    ]


def skills_for(draw, workers):
    pairs = product(range(workers), "ab")
    return [
        (w, kind, draw(reals(0.3, 1)), draw(reals(0, 1)))
        for w, kind in pairs
        if draw(st.integers(0, 6)) < 6
    ]


QUEUES = [("a", 0, 0), ("b", 0, 0), ("a", 2, 0)]
small = st.integers(0, 2)


@st.composite
def slot_instances(draw):
    count = draw(st.integers(0, 3))
    tables = {
        "workers": [(w, draw(small), 0, draw(small), draw(reals(0, 9)), 1) for w in range(count)],
        "skills": skills_for(draw, count),
        "queues": [
            (*q, draw(reals(0, 4)), draw(reals(0, 4)), draw(reals(0, 6)), 5) for q in QUEUES
        ],
    }
    return from_tables("slot", tables)


def slot_optimum(instance):
    workers, skills, queues = rows_of(instance).values()
    turns = [worker for worker in workers for _ in range(worker["tasks_per_slot"])]
    options = [servable(worker, worker, skills, queues) for worker in turns]

    @cache
    def best(turn, given):
        if turn == len(turns):
            return 0
        values = [best(turn + 1, given)]
        for q, worth, cost in options[turn]:
            if given[q] + 1 <= queues[q]["backlog"] * (1 + 1e-9):
                gain = queues[q]["backlog"] - queues[q]["target"] + queues[q]["weight"] * worth
                later = best(turn + 1, one_more(given, q))
                values.append(gain - turns[turn]["cost_queue"] * cost + later)
        return max(values)

    return best(0, (0,) * len(queues))


def one_more(counts, k):
    return (*counts[:k], counts[k] + 1, *counts[k + 1 :])


@st.composite
def once_instances(draw):
    slots = draw(st.integers(1, 3))
    tables = {
        "workers": [(w, draw(reals(0, 1)), draw(st.integers(1, 2 - w)), 1) for w in range(2)],
        "skills": skills_for(draw, 2),
        "queues": [(*queue, draw(reals(0, 4)), 2) for queue in QUEUES],
        "positions": [
            (t, w, draw(small), 0)
            for t, w in product(range(slots), range(2))
            if draw(st.integers(0, 5)) < 5
        ],
        "arrivals": [(t, *queue, draw(small)) for t in range(slots) for queue in QUEUES],
    }
    utility = draw(st.sampled_from(["value", "fairness"]))
    return from_tables(
        "once", tables, slots=slots, utility=utility, beta=draw(st.sampled_from([1, 7]))
    )


def once_optimum(instance):
    workers, skills, queues, positions, arrivals = rows_of(instance).values()
    slots, beta = instance.parameters["slots"], instance.parameters["beta"]
    fair, size = instance.parameters["utility"] == "fairness", len(queues)
    number = {worker["worker"]: i for i, worker in enumerate(workers)}

    def arrived_before(slot, queue):
        same = [row for row in arrivals if all(row[c] == queue[c] for c in ("type", "x", "y"))]
        return sum(row["count"] for row in same if row["slot"] < slot)

    # Plans with the same counts by worker and queue have the same value and the same future.
    plans = {(0,) * (len(workers) * size)}
    worths, costs = [0] * (len(workers) * size), [[0] * size for _ in workers]
    for place in sorted(positions, key=lambda row: row["slot"]):
        worker = workers[i := number[place["worker"]]]
        budget, options = slots * worker["budget"] * (1 + 1e-9), []
        for q, worth, cost in servable(worker, place, skills, queues):
            worths[i * size + q], costs[i][q] = worth, cost
            options.append((q, cost, arrived_before(place["slot"], queues[q])))
        for _ in range(worker["tasks_per_slot"]):
            plans |= {
                one_more(done, i * size + q)
                for done in plans
                for q, cost, arrived in options
                if sum(done[q::size]) < arrived
                and sum(map(mul, costs[i], done[i * size :])) + cost <= budget
            }
    means = (np.array(list(plans)) * worths).reshape(len(plans), -1, size).sum(axis=1) / slots
    return float((np.log1p(beta * means) if fair else means).sum(axis=1).max())


def published_ocp(instance, V, fair):
    """Section IV, symbol for symbol. Returns the mean value and each worker's mean cost."""
    workers, skills, queues, positions, arrivals = rows_of(instance).values()
    slots, beta = instance.parameters["slots"], instance.parameters["beta"]
    k = {w["worker"]: w["tasks_per_slot"] for w in workers}
    able = [[s for s in skills if s["type"] == queue["type"]] for queue in queues]
    top = [
        sum(k[s["worker"]] * s["expertise"] for s in own) * q["value"]
        for own, q in zip(able, queues, strict=True)
    ]
    weight = [max(V * beta, V * beta / (1 + beta * u) + u) if fair else V for u in top]
    theta = [
        max(s["expertise"] for s in own) * queue["value"] * w + 2 * sum(k.values())
        for own, queue, w in zip(able, queues, weight, strict=True)
    ]
    Q, G, Z, spent, value = (
        list(theta),
        [0] * len(queues),
        dict.fromkeys(k, 0),
        dict.fromkeys(k, 0),
        0,
    )
    place = {(row["slot"], row["worker"]): row for row in positions}
    A = {(row["slot"], row["type"], row["x"], row["y"]): row["count"] for row in arrivals}
    for t in range(slots):
        b, u = [0] * len(queues), [0] * len(queues)
        for worker in workers:
            i, c = worker["worker"], 0
            options = servable(worker, place[t, i], skills, queues) if (t, i) in place else []
            gains = [
                Q[q] - theta[q] + (G[q] if fair else V) * worth - Z[i] * cost
                for q, worth, cost in options
            ]
            if gains and max(gains) > 0:
                q, worth, cost = options[gains.index(max(gains))]
                b[q], u[q], c = b[q] + k[i], u[q] + k[i] * worth, k[i] * cost
            Z[i], spent[i] = max(Z[i] + c - worker["budget"], 0), spent[i] + c
        for q, queue in enumerate(queues):
            a = A.get((t, queue["type"], queue["x"], queue["y"]), 0) if Q[q] < theta[q] else 0
            Q[q] = max(Q[q] - b[q], 0) + a
            if G[q] > V * beta:
                gamma = 0
            else:
                gamma = top[q] if G[q] < V * beta / (1 + beta * top[q]) else V / G[q] - 1 / beta
            G[q] = max(G[q] + gamma - u[q], 0)
        value += sum(u)
    return value / slots, [cost / slots for cost in spent.values()]


@st.composite
def poc_instances(draw):
    slots, phones = draw(st.integers(1, 6)), draw(st.integers(0, 3))
    tables = {
        "types": [(kind, draw(reals(0, 4)), draw(reals(0.3, 2)), 3) for kind in "ab"],
        "phones": {"phone": list(range(phones))},
        "arrivals": [(t, kind, draw(reals(0, 3))) for t in range(slots) for kind in "ab"],
        "offers": [
            (t, j, draw(reals(0, 3))) for t, j in np.ndindex(slots, phones) if draw(st.booleans())
        ],
    }
    return from_tables("poc", tables, slots=slots, price=draw(reals(0, 2)), p_max=draw(reals(0, 2)))


def poc_optimum(instance):
    """An LP in cumulative sums, which has none of the queue variables of ours."""
    types, phones, arrivals, offers = rows_of(instance).values()
    slots, price, p_max = instance.parameters.values()
    if not phones:
        return 0
    queues = list(product(range(slots), [p["phone"] for p in phones], [t["type"] for t in types]))
    kinds = {row["type"]: row for row in types}
    names = [(what, *queue) for what in ("dispatch", "allocate") for queue in queues]
    names += [("buy", row["slot"], row["phone"], None) for row in offers]
    rows, sides = [], []
    for t, j, i in queues:
        send = {("dispatch", s, j, i): -1 for s in range(t)}
        rows.append(send | {("allocate", s, j, i): kinds[i]["rate"] for s in range(t + 1)})
        buy = {("buy", s, j, None): -1 for s in range(t)}
        rows.append(buy | {("allocate", s, j, kind): 1 for s in range(t + 1) for kind in kinds})
        rows.append({("dispatch", t, phone["phone"], i): 1 for phone in phones})
        sides += [0, 0, sum(r["count"] for r in arrivals if (r["slot"], r["type"]) == (t, i))]
    cost = [0] * len(queues) + [-kinds[i]["utility"] * kinds[i]["rate"] for _, _, i in queues]
    bounds = (
        [(0, None)] * len(queues) + [(0, p_max)] * len(queues) + [(0, r["seconds"]) for r in offers]
    )
    matrix = [[row.get(name, 0) for name in names] for row in rows]
    return -linprog(cost + [price] * len(offers), matrix, sides, bounds=bounds).fun / slots
