"""A user's online policy as a method, and our controllers for a user's own program."""

import inspect
from collections.abc import Callable
from functools import partial, wraps
from typing import Any

import numpy as np
import pandas as pd

from ...models.common.errors import InputError
from ...models.common.options import resolve
from ...models.core.instance import Instance
from ...models.registry import BUILT_IN
from ..core.method import Run
from ..core.registry import find_method
from ..core.user_method import mark_online


def controller(instance: Instance, method: str, /, **options: Any) -> Any:
    """A fresh `ocp`, `focp`, `poc` or `pacing`, which reads only what is known before slot 0.

    Its `step` takes one slot's rows of the timed tables, without the slot column, and returns that
    slot's decisions as published, unclipped: `step(positions, arrivals)` for `once`, and
    `step(arrivals, offers)` for `poc`. The papers' queues are the arrays `Q`, `Z`, `G` or `Q`, `S`.
    """
    controllers = instance.definition.part("online_controllers")
    if method not in controllers:
        known = ", ".join(
            f"{name} for {other.name}"
            for other in BUILT_IN.values()
            for name in other.part("online_controllers")
        )
        raise InputError(f"{instance.problem} has no controller '{method}'; there are {known}")
    values = resolve(find_method(instance.definition, method).options, options, f"{method} option")
    make = instance.definition.load("online_controllers", controllers[method])
    return make(instance, Run(options=values))


def online(policy: Callable[..., Any]) -> Callable[..., pd.DataFrame]:
    """Turns `policy(state)` into a method for `solve` and `compare`. Usable as a decorator.

    On a problem with slots, the policy is called once a slot with a `State`. It returns that slot's
    decisions: as arrays, or as rows of the solution without the slot column. Its arguments with
    defaults are the method's options.
    """

    @wraps(policy)
    def method(instance: Instance, seed: int = 0, **options: Any) -> pd.DataFrame:
        problem = instance.definition
        if not problem.has("online_loop"):
            names = ", ".join(name for name, other in BUILT_IN.items() if other.has("online_loop"))
            raise InputError(f"an online policy needs one of these problems: {names}")
        loop = problem.load("online_loop", problem.part("online_loop"))
        return loop(instance).play(partial(policy, **options), np.random.default_rng(seed))

    own = list(inspect.signature(method, follow_wrapped=False).parameters.values())[:2]
    extra = list(inspect.signature(policy).parameters.values())[1:]
    options = [
        p.replace(kind=p.KEYWORD_ONLY)
        for p in extra
        if p.default is not p.empty and p.name != "seed"
    ]
    vars(method)["__signature__"] = inspect.Signature(own + options)
    mark_online(method)
    return method
