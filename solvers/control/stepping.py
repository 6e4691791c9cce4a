"""Our controllers for a user's own program, and single slots taken out of a run."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

from ...models.errors import InputError
from ...models.instance import Instance
from ...models.once.instance import OnceInstance
from ...models.options import Option, resolve
from ..method import Run
from ..registry import find_method

_CONTROLLERS = {
    ("once", "ocp"): "..once.controller:Ocp",
    ("once", "focp"): "..once.controller:Focp",
    ("poc", "poc"): "..poc.controller:Poc",
}


def controller(instance: Instance, method: str, /, **options: Any) -> Any:
    """A fresh `ocp`, `focp` or `poc` controller, which reads only what is known before slot 0.

    Its `step` takes one slot's rows of the timed tables, without the slot column, and returns that
    slot's decisions as published, unclipped: `step(positions, arrivals)` for `once`, and
    `step(arrivals, offers)` for `poc`. Its queues are the arrays `Q`, `Z`, `G` or `Q`, `S`.
    """
    if (instance.problem, method) not in _CONTROLLERS:
        known = ", ".join(f"{name} for {problem}" for problem, name in _CONTROLLERS)
        raise InputError(f"{instance.problem} has no controller '{method}'; there are {known}")
    module, name = _CONTROLLERS[instance.problem, method].split(":")
    values = resolve(find_method(instance.problem, method).options, options, f"{method} option")
    return getattr(import_module(module, __package__), name)(instance, Run(options=values))


def take_slot(instance: Instance, slot: int, method: str = "ocp", **options: Any) -> Instance:
    """Runs `ocp` or `focp` on a `once` instance up to a slot, and returns that `slot`."""
    if not isinstance(instance, OnceInstance):
        raise InputError(
            f"a slot is taken from a once instance, and {instance.name} is {instance.problem}"
        )
    slot = Option("slot", int, 0, "", minimum=0, maximum=instance.slots - 1).parse(slot)
    return controller(instance, method, **options).run_up_to(instance, slot)


def _slot_from_settings(instance: Instance, settings: Mapping[str, Any]) -> Instance:
    parameters = {option.name for option in instance.options}
    options = {key: value for key, value in settings.items() if key not in parameters}
    return take_slot(
        instance, options.pop("slot", instance.parameters.get("slots", 0) // 2), **options
    )


# The problems for which `generate --from` takes an instance to run, with the settings.
TAKEN_FROM_RUNS: dict[str, Callable[[Instance, Mapping[str, Any]], Instance]] = {
    "slot": _slot_from_settings
}
