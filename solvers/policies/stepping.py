"""Our controllers for a user's own program."""

from typing import Any

from ...models.common.errors import InputError
from ...models.common.options import resolve
from ...models.core.instance import Instance
from ...models.registry import BUILT_IN
from ..core.method import Run
from ..core.registry import find_method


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
