"""Scores a run of POC or a baseline without keeping its decisions, so that it may be very long."""

from typing import Any, NamedTuple

import numpy as np

from ...models.common.errors import InputError, unknown_name
from ...models.common.options import resolve
from ...models.core.instance import Instance
from ...models.poc.instance import PocInstance
from ..core.method import Run
from . import METHODS

_ROWS_A_BATCH = 20_000


class Tally(NamedTuple):
    """The two profits a slot. `Q` and `S` have a row for each slot's start, and one for the end.

    Their columns are the queues' mean size, their largest, and how far any is outside its bound.
    """

    objective: float
    paper_objective: float
    Q: np.ndarray
    S: np.ndarray


def tally(
    instance: Instance, method: str, seed: int = 0, watched: bool = True, **options: Any
) -> Tally:
    """Scores the run that `solve` makes, without keeping its decisions. No evaluator checks it.

    Parameters
    ----------
    instance
        An instance of `poc`.
    method
        "poc", "greedy" or "random".
    seed
        For the draws of "random".
    watched
        Whether to record the queues' sizes. A run without them is faster.
    options
        The method's options, except `assignment`.
    """
    # Imported late, since they load Numba.
    from .controller import Poc
    from .policies import platform_of, room_for, watch_of
    from .simulation import GREEDY, POC, RANDOM, simulate

    policies = {"poc": POC, "greedy": GREEDY, "random": RANDOM}
    if not isinstance(instance, PocInstance):
        raise InputError("tally takes an instance of poc; use solve for other problems")
    if method not in policies:
        raise unknown_name("method", method, list(policies))
    known = next(one.options for one in METHODS if one.name == method)
    known = [option for option in known if option.name != "assignment"]
    run = Run(seed=seed, options=resolve(known, options, f"{method} option"))
    queues = Poc(instance, run)
    watch, short = watch_of(instance, queues), np.zeros(instance.slots, dtype=bool)
    platform = platform_of(queues, policies[method], watch, run)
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
