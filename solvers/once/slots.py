"""Single slots taken out of a run."""

from collections.abc import Mapping
from typing import Any

from ...models.common.errors import InputError
from ...models.common.options import Option
from ...models.core.instance import Instance
from ...models.once.instance import OnceInstance
from ..policies.policy import controller


def take_slot(instance: Instance, slot: int, method: str = "ocp", **options: Any) -> Instance:
    """Runs `ocp` or `focp` on a `once` instance up to a slot, and returns that `slot`."""
    if not isinstance(instance, OnceInstance):
        raise InputError(
            f"a slot is taken from a once instance, and {instance.name} is {instance.problem}"
        )
    slot = Option("slot", int, 0, "", minimum=0, maximum=instance.slots - 1).parse(slot)
    policy = controller(instance, method, **options)
    if not hasattr(policy, "run_up_to"):
        raise InputError(f"{method} has no drift-plus-penalty slot to take; use ocp or focp")
    return policy.run_up_to(instance, slot)


def slot_from_settings(instance: Instance, settings: Mapping[str, Any]) -> Instance:
    parameters = {option.name for option in instance.options}
    options = {key: value for key, value in settings.items() if key not in parameters}
    return take_slot(
        instance, options.pop("slot", instance.parameters.get("slots", 0) // 2), **options
    )
