"""Models that a user has changed.

A change gets the best plan so far, so that it can aim to rule that one out. It returns a function
that writes it into a Pyomo block, and which plans it allows, worked out in whole numbers.
"""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from . import assignment, pstasker
from .awkward import pick


def changed_case(rng, changes):
    """One of `changes`, and often any other on top of it."""
    if rng.random() < 0.75:
        base, instance = assignment, assignment.gap_instance(rng, *pick(rng, (2, 8), (3, 7)))
    else:
        base, instance = pstasker, pstasker.decimal_instance(rng, 4)
    case, (keys, plans, worth) = base.case_of(instance), base.all_plans(instance)
    best_of = np.argmax if instance.sense == "max" else np.argmin
    writers = []
    for change in [pick(rng, *changes), pick(rng, *ALL)][: rng.integers(1, 3)]:
        best = plans[best_of(worth)] if len(plans) else np.zeros(len(keys), dtype=np.int64)
        write, allowed = change(rng, plans, best)
        plans, worth = plans[allowed], worth[allowed]
        writers.append(write)

    def apply(model):
        for k, write in enumerate(writers):
            model.add_component(f"change{k}", block := pyo.Block())
            write(block, [model.assign[key] for key in keys])

    def score(rows):
        allowed = (plans == [key in rows for key in keys]).all(axis=1).any()
        return case.score(rows) if allowed else None

    optimum = float(worth[best_of(worth)]) if len(plans) else None
    return replace(case, optimum=optimum, score=score, change=apply)


def _dot(coefficients, x):
    return sum(c * v for c, v in zip(coefficients.tolist(), x, strict=True) if c)


def _some(rng, best, most=1):
    """Whole coefficients on about half of the pairs, among them one of the best plan's."""
    coefficients = rng.integers(1, most + 1, len(best)) * (rng.random(len(best)) < 0.5)
    coefficients[np.argmax(best + rng.random(len(best)))] = most
    return coefficients


def switch(rng, plans, best, bounded=True):
    """Using any of some pairs needs a switch, which excludes another."""
    big, uses = 10.0 ** rng.integers(6, 16), _some(rng, best, 4)
    excluded = np.argmax(best + rng.random(len(best)))
    form = pick(rng, "share", "amount", "count", "direct") if bounded else "amount"

    def write(block, x):
        block.on = pyo.Var(domain=pyo.Binary)
        used = _dot(uses, x)
        if form != "direct":
            top, scale = (1, int(uses.sum())) if form == "share" else (big, 1)
            domain = pyo.Integers if form == "count" else pyo.Reals
            block.amount = pyo.Var(domain=domain, bounds=(0, top if bounded else None))
            block.measured = pyo.Constraint(expr=scale * block.amount >= used)
            used = block.amount
        block.needs_switch = pyo.Constraint(expr=used <= big * block.on)
        block.excludes = pyo.Constraint(expr=block.on + x[excluded] <= 1)

    return write, (plans @ uses == 0) | (plans[:, excluded] == 0)


def unbounded_switch(rng, plans, best):
    return switch(rng, plans, best, bounded=False)


def either_or(rng, plans, best):
    """A total keeps away from the best plan's, on one side or the other."""
    big, uses = 10.0 ** rng.integers(6, 16), _some(rng, best, 5)
    avoided, margin = int(best @ uses), int(rng.integers(1, 4))

    def write(block, x):
        block.above = pyo.Var(domain=pyo.Binary)
        block.low = pyo.Constraint(expr=_dot(uses, x) <= avoided - margin + big * block.above)
        block.high = pyo.Constraint(
            expr=_dot(uses, x) >= avoided + margin - big * (1 - block.above)
        )

    return write, abs(plans @ uses - avoided) >= margin


def domain(rng, plans, best):
    """A total lies in a range with a step, or in a list."""
    uses, parts = _some(rng, best, 3), pick(rng, 1, 1, 2, 4)
    stepped = rng.random() < 0.5
    start, step = int(rng.integers(-3, 3)), int(rng.integers(2, 5))
    listed = rng.choice(14, rng.integers(1, 6), replace=False).tolist()
    totals = list(range(start, start + 5 * step + 1, step)) if stepped else listed

    def write(block, x):
        if stepped and parts == 1:
            block.allowed = pyo.RangeSet(totals[0], totals[-1], step)
        else:
            block.allowed = pyo.Set(initialize=[total / parts for total in totals])
        block.total = pyo.Var(domain=block.allowed)
        block.counted = pyo.Constraint(expr=_dot(uses, x) == parts * block.total)

    return write, np.isin(plans @ uses, totals)


def row(rng, plans, best):
    """A row in decimals or large numbers, which some plans meet exactly."""
    uses = _some(rng, best, 9) * rng.choice([1, 1, 1, -1], len(best))
    uses += pick(rng, 0, 0, 10**6) * np.sign(uses)
    side, power = int(best @ uses) + int(rng.integers(-3, 4)), pick(rng, 0, -1, -2, -9, 6)
    low, high = pick(rng, (None, side), (side, None), (side, side), (side - 2, side))

    def typed(whole):
        return None if whole is None else float(f"{whole}e{power}")

    def write(block, x):
        total = _dot(np.array([typed(c) for c in uses]), x)
        block.row = pyo.Constraint(expr=(typed(low), total, typed(high)))

    return write, np.clip(plans @ uses, low, high) == plans @ uses


def overtime(rng, plans, best):
    """Two loads may pass their limits by continuous amounts, which share a budget."""
    loads = [_some(rng, best, 9) for _ in range(2)]
    limits = [max(int(best @ load - rng.integers(0, 8)), 0) for load in loads]
    budget, unit = int(rng.integers(0, 8)), pick(rng, 1, 1, 1e-3, 1e3, 1e7)

    def write(block, x):
        block.extra = pyo.Var(range(2), bounds=(0, 100 * unit))
        block.covered = pyo.ConstraintList()
        for k in range(2):
            block.covered.add(_dot(loads[k] / 10, x) <= limits[k] / 10 + block.extra[k] / unit)
        block.budget = pyo.Constraint(expr=sum(block.extra.values()) / unit <= budget / 10)

    return write, sum(np.maximum(plans @ loads[k] - limits[k], 0) for k in range(2)) <= budget


def quantity(rng, plans, best):
    """A total is made up of whole packs of two sizes."""
    uses, sizes = _some(rng, best, 6), rng.integers(3, 10, 2).tolist()

    def write(block, x):
        block.packs = pyo.Var(range(2), domain=pyo.Integers, bounds=(0, 3))
        packed = sum(size * block.packs[k] for k, size in enumerate(sizes))
        block.packed = pyo.Constraint(expr=_dot(uses, x) == packed)

    return write, np.isin(plans @ uses, [np.dot(sizes, packs) for packs in np.ndindex(4, 4)])


def fixing(rng, plans, best):
    """Some pairs are fixed, the first of them against the best plan."""
    chosen = rng.choice(len(best), rng.integers(1, 5), replace=False)
    settings = best[chosen]
    settings[0] = 1 - settings[0]

    def write(block, x):
        for k, setting in zip(chosen, settings.tolist(), strict=True):
            # Fixing again would replace the first value, where a second change must add to it.
            if x[k].fixed and x[k].value != setting:
                block.add_component(f"clash{k}", pyo.Constraint(expr=x[k] == setting))
            else:
                x[k].fix(setting)

    return write, (plans[:, chosen] == settings).all(axis=1)


def parity(rng, plans, best):
    """A total is both even and odd, which the relaxation cannot see."""
    uses = _some(rng, best, 5)

    def write(block, x):
        block.half = pyo.Var(range(2), domain=pyo.Integers, bounds=(0, 50))
        block.even = pyo.Constraint(expr=_dot(uses, x) == 2 * block.half[0])
        block.odd = pyo.Constraint(expr=_dot(uses, x) == 2 * block.half[1] + 1)

    return write, np.zeros(len(plans), dtype=bool)


SWITCHES, ROWS = (
    (switch, switch, either_or),
    (row, row, overtime, overtime, quantity, fixing, parity),
)
ALL = (switch, either_or, domain, row, overtime, quantity, fixing)
