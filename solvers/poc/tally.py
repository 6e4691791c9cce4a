"""Scores a run of POC or a baseline without keeping its decisions, so that it may be very long."""

from typing import Any, NamedTuple

import numpy as np

from ...models.common.errors import unknown_name
from ...models.common.options import resolve
from ...models.poc.instance import PocInstance
from ..running.method import Run
from . import METHODS
from .controller import Poc
from .policies import platform_of, room_for, watch_of
from .simulation import GREEDY, POC, RANDOM, simulate

_POLICIES = {"poc": POC, "greedy": GREEDY, "random": RANDOM}
_ROWS_A_BATCH = 20_000


class Tally(NamedTuple):
    """The two profits a slot. `Q` and `S` hold the records of `Watch`, by slot."""

    objective: float
    paper_objective: float
    Q: np.ndarray
    S: np.ndarray


def tally(
    instance: PocInstance, method: str, seed: int = 0, watched: bool = True, **options: Any
) -> Tally:
    """The run that `solve` makes by the closed forms. No evaluator checks it.

    A run that is not `watched` is faster, and has no records.
    """
    if method not in _POLICIES:
        raise unknown_name("method", method, list(_POLICIES))
    known = next(one.options for one in METHODS if one.name == method)
    known = [option for option in known if option.name != "assignment"]
    run = Run(seed=seed, options=resolve(known, options, f"{method} option"))
    queues = Poc(instance, run)
    watch, short = watch_of(instance, queues), np.zeros(instance.slots, dtype=bool)
    platform = platform_of(queues, _POLICIES[method], watch, run)
    given = platform, instance.arrivals, instance.offers
    scratch = np.zeros(len(queues.beta)), np.zeros(queues.Q.size)
    rows = room_for(_ROWS_A_BATCH + 2 * queues.Q.size + len(queues.S))
    records = watch.records if watched else watch.records[:0]
    slot, admitted_profit = 0, 0.0
    while slot < instance.slots:
        slot = simulate(*given, slot, seed, rows, records, short, *scratch)
        dispatched, purchased, _ = amounts = rows.amount[:, : rows.used[0]]
        sent = np.flatnonzero(dispatched > 0)
        admitted_profit += queues.beta[rows.kind[sent]] @ dispatched[sent]
        admitted_profit -= queues.price * purchased.sum()
        amounts[:], rows.used[0] = 0.0, 0
    watch.note(instance.slots, queues)
    served_profit = admitted_profit - queues.Q.sum(axis=0) @ queues.beta
    profits = float(served_profit / instance.slots), float(admitted_profit / instance.slots)
    return Tally(*profits, *(watch.records if watched else watch.records[:, :0]))
