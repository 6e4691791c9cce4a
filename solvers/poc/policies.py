"""Whole runs of POC and its baselines."""

from typing import Any

import numpy as np

from ...models.common import limits
from ...models.core.validation import Columns
from ...models.poc.instance import AMOUNTS, PocInstance
from ...models.poc.plan import Plan
from ...models.registry import BUILT_IN
from ..core.method import Answer, Run, log
from ..policies.watch import Watch
from .controller import Poc
from .simulation import GREEDY, POC, RANDOM, Platform, SolutionRows, simulate


def run_poc(instance: PocInstance, run: Run) -> Answer:
    return run_controller(instance, Poc(instance, run), run)


def run_greedy(instance: PocInstance, run: Run) -> Answer:
    return _run_baseline(instance, run, GREEDY)


def run_random(instance: PocInstance, run: Run) -> Answer:
    return _run_baseline(instance, run, RANDOM)


def run_controller(instance: PocInstance, controller: Poc, run: Run) -> Answer:
    """A subclass of the controller is stepped in Python, and held to the same theorem."""
    watch, short = watch_of(instance, controller), np.zeros(instance.slots, dtype=bool)
    if type(controller) is Poc and run.options["assignment"] == "rule":
        decisions = _run_compiled(instance, controller, POC, watch, short, run)
    else:
        decisions = _run_stepwise(instance, controller, watch, short, run)
    watch.note(instance.slots, controller)
    who = f"poc on {instance.name}"
    promised = (
        {"a phone serves with S under m × p_max": short} if controller.promises_enough_time else {}
    )
    if stalled := int(controller.stalled().sum()):
        log.warning(
            "%s: %d of %d phones have stalled, and will never admit, buy or serve again; "
            "a larger V avoids that",
            *(who, stalled, len(controller.S)),
        )
    metrics = {"V": controller.V, "stalled_phones": stalled, **watch.metrics(who, promised)}
    return Answer(decisions, metrics=metrics)


def watch_of(instance: PocInstance, controller: Poc) -> Watch:
    return Watch(controller.limits(float(instance.offers.seconds.max(initial=0))), instance.slots)


def _run_baseline(instance: PocInstance, run: Run, policy: int) -> Answer:
    queues, short = Poc(instance, run), np.zeros(instance.slots, dtype=bool)
    return Answer(_run_compiled(instance, queues, policy, watch_of(instance, queues), short, run))


def _run_stepwise(
    instance: PocInstance, controller: Poc, watch: Watch, short: np.ndarray, run: Run
) -> Columns:
    slots = []
    for slot in range(instance.slots):
        run.clock.check()
        watch.note(slot, controller)
        low = instance.shape[2] * controller.p_max * (1 - 1e-9) > controller.S
        plan = controller.advance(instance.arrivals[slot], instance.offered_in(slot))
        short[slot] = plan.allocated[low].any()
        rows = Plan(*(array[None] for array in plan)).decisions()
        slots.append(rows | {"slot": rows["slot"] + slot})
    return {name: np.concatenate([rows[name] for rows in slots]) for name in slots[0]}


def _run_compiled(
    instance: PocInstance, c: Poc, policy: int, watch: Watch, short: np.ndarray, run: Run
) -> Columns:
    platform = platform_of(c, policy, watch, run)
    scratch = (np.zeros(len(c.beta)), np.zeros(c.Q.size))
    one_slot, offers = 2 * c.Q.size + len(c.S), instance.offers
    # Pages that are never written cost nothing, so the guess is a generous one.
    guess = 1.2 * offers.seconds.sum() / (c.p_max or 1) + 2 * instance.arrivals.size
    rows, slot = room_for(int(min(guess, instance.slots * one_slot, 4e6)) + one_slot), 0
    while True:
        slot = simulate(
            platform,
            instance.arrivals,
            offers,
            slot,
            run.seed,
            rows,
            watch.records,
            short,
            *scratch,
        )
        used = rows.used[0]
        if slot == instance.slots:
            amounts = dict(zip(AMOUNTS, rows.amount[:, :used], strict=True))
            return {
                "slot": rows.slot[:used],
                "phone": rows.phone[:used],
                "type": rows.kind[:used],
                **amounts,
            }
        run.clock.check()
        limits.require_at_most(limits.TABLE_ROWS, used, "rows of the solution")
        full, rows = rows, room_for(2 * len(rows.slot))
        for old, new in zip(full, rows, strict=True):
            new[..., : old.shape[-1]] = old


def platform_of(c: Poc, policy: int, watch: Watch, run: Run) -> Platform:
    cap, (most_requests, most_time) = run.options.get("queue_cap"), watch.limits.values()
    if cap == "arrivals":
        most_requests = np.tile(c.most_arrivals.astype(float), len(c.S))
    arrays: Any = (c.Q.reshape(-1), c.S, c.alpha, c.beta, c.most_arrivals, most_requests, most_time)
    numbers: Any = (c.V, c.theta, c.price, c.p_max, policy)
    flags: Any = (cap != "none", run.options.get("spend") == "always", c.serves_ties)
    return Platform(*arrays, *numbers, *flags)


def room_for(count: int) -> SolutionRows:
    slot, phone, kind = np.empty((3, count), np.int32)
    return SolutionRows(slot, phone, kind, np.zeros((len(AMOUNTS), count)), np.zeros(1, np.int64))


def warm_up() -> None:
    tables = {"types": [("a", 1, 1, 1)], "phones": [("p",)], "arrivals": [], "offers": []}
    run_poc(
        PocInstance(BUILT_IN["poc"], tables, {"slots": 1}),
        Run(options={"V": 1.0, "assignment": "rule"}),
    )
