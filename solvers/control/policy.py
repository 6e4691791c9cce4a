"""A user's online policy as a method."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd

from ...models.common.errors import InputError
from ...models.common.lazy import load
from ...models.definition.horizon import TimedInstance
from ...models.definition.instance import Instance
from ...models.registry import BUILT_IN
from ..running.user_method import InvalidAnswer


@dataclass(frozen=True)
class State:
    """All that a policy may know in one slot.

    Attributes
    ----------
    tables
        The present, as DataFrames; the problem's page lists them.
    parameters
        The instance's.
    memory
        The policy's own notes: one dict for the whole run, empty at first.
    rng
        A generator seeded for the run.
    """

    slot: int
    tables: Mapping[str, pd.DataFrame]
    parameters: Mapping[str, Any]
    memory: dict[Any, Any]
    rng: np.random.Generator


def online(policy: Callable[..., Any]) -> Callable[..., pd.DataFrame]:
    """Turns `policy(state)` into a method for `solve` and `compare`. Usable as a decorator.

    The policy is called once a slot with a `State`, and returns that slot's rows of the solution,
    without the slot column. Its arguments with defaults are the method's options.
    """

    @wraps(policy)
    def method(instance: Instance, seed: int = 0, **options: Any) -> pd.DataFrame:
        if not isinstance(instance, TimedInstance) or not instance.definition.tuning.world:
            names = ", ".join(name for name, other in BUILT_IN.items() if other.tuning.world)
            raise InputError(f"an online policy needs one of these problems: {names}")
        world = load(instance.definition.tuning.world)(instance)
        one_slot, memory, rng = (
            instance.solution_schema.without("slot"),
            {},
            np.random.default_rng(seed),
        )
        slots = []
        for slot in range(instance.slots):
            rows = policy(
                State(slot, world.present(slot), instance.parameters, memory, rng), **options
            )
            try:
                decisions = instance.checked([] if rows is None else rows, one_slot)
            except InputError as error:
                raise InvalidAnswer(f"in slot {slot}, {error}") from None
            world.advance(slot, decisions)
            slots.append({"slot": np.full(len(decisions["type"]), slot), **decisions})
        return instance.frame({name: np.concatenate([s[name] for s in slots]) for name in slots[0]})

    own = list(inspect.signature(method, follow_wrapped=False).parameters.values())[:2]
    extra = list(inspect.signature(policy).parameters.values())[1:]
    options = [
        p.replace(kind=p.KEYWORD_ONLY)
        for p in extra
        if p.default is not p.empty and p.name != "seed"
    ]
    vars(method)["__signature__"] = inspect.Signature(own + options)
    return method
