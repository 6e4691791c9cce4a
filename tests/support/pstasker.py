"""A strategy, brute force and a literal Algorithm 1 for `pstasker`."""

import math
from itertools import combinations, product

from hypothesis import strategies as st

from crowdopt.instances import from_tables

from .assignment import reals
from .online import rows_of


@st.composite
def instances(draw):
    people, tasks, cells = range(draw(st.integers(0, 5))), range(draw(st.integers(1, 3))), range(3)
    least = [draw(st.sampled_from([0, 0.5, 1, 1.5])) for _ in tasks]
    rate, completion = (
        st.one_of(st.just(99), reals(0, 3)),
        st.sampled_from([1, 0.5, 0.5 - 2e-8, 0.83]),
    )

    def usually():
        return draw(st.integers(0, 4)) < 4

    tables = {
        "tasks": [
            (x, draw(reals(0.1, 1)), least[x], least[x] + draw(reals(0.01, 2))) for x in tasks
        ],
        "participants": [(u, draw(st.sampled_from([1, 1, 2, 0]))) for u in people],
        "pairs": [pair for pair in product(people, tasks) if usually()],
        "visits": [
            (u, c, 0, draw(rate), draw(completion), 1)
            for u, c in product(people, cells)
            if usually()
        ],
    }
    if usually():
        tables["cells"] = [(x, c, 0, draw(reals(0, 1))) for x, c in product(tasks, cells)]
    return from_tables("pstasker", tables)


def scorer(instance, concave=False):
    """Eq. 12 as a function of a set of (participant, task)."""
    rows = rows_of(instance)
    visited = {(v["subarea"], v["cycle"]) for v in rows["visits"]}

    def utility(plan):
        terms = []
        for task in rows["tasks"]:
            given = [c for c in rows.get("cells", []) if c["task"] == task["task"]]
            weights = {(c["subarea"], c["cycle"]): c["weight"] for c in given} or dict.fromkeys(
                visited, 1
            )
            samples = dict.fromkeys(weights, 0)
            for v in rows["visits"]:
                if (v["participant"], task["task"]) in plan and (
                    v["subarea"],
                    v["cycle"],
                ) in samples:
                    chance = 1 - math.exp(-v["rate"])
                    samples[v["subarea"], v["cycle"]] += chance * v["completion"] * v["available"]
            for cell, count in samples.items():
                if weights[cell] and (concave or count >= task["min_samples"] * (1 - 1e-9)):
                    share = task["weight"] * weights[cell] / sum(weights.values())
                    terms.append(share * min(count / task["max_samples"], 1))
        return math.fsum(terms) / sum(task["weight"] for task in rows["tasks"])

    return utility


def brute_force(instance):
    rows, utility = rows_of(instance), scorer(instance)
    hands = []
    for person in rows["participants"]:
        own = [
            tuple(p.values()) for p in rows["pairs"] if p["participant"] == person["participant"]
        ]
        hands.append(combinations(own, min(person["bandwidth"], len(own))))
    return max(utility({pair for hand in plan for pair in hand}) for plan in product(*hands))


def greedy_pass(instance, lottery, start=(), previous=None, concave=False, examined=None):
    """The inner loop. `lottery` lists all pairs, in the order for when nothing gains."""
    utility, plan = scorer(instance, concave), set(start)
    limit = dict(instance.tables["participants"].to_numpy().tolist())

    def gain(pair):
        delta = utility(plan | {pair}) - utility(plan)
        if delta == 0 and previous is not None:
            delta = utility(previous | {pair}) - utility(previous - {pair})
        return delta

    while left := [
        p for p in lottery if p not in plan and sum(q[0] == p[0] for q in plan) < limit[p[0]]
    ]:
        plan.add(max(left, key=gain))
        if examined is not None:
            examined.append(len(left))
    return plan


def underloaded(instance, pairs):
    limit = dict(instance.tables["participants"].to_numpy().tolist())
    return [p for p in pairs if sum(q[0] == p[0] for q in pairs) <= limit[p[0]]]


def algorithm_1(instance, lottery):
    utility, start = scorer(instance), underloaded(instance, lottery)
    best = greedy_pass(instance, lottery, start)
    while utility(plan := greedy_pass(instance, lottery, start, best)) > utility(best):
        best = plan
    return best
