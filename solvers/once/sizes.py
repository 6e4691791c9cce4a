"""The sizes of run, in chances, up to which each way to plan in hindsight is of use."""

from ...models.once.instance import OnceInstance

# Above this, the LP in hindsight alone takes minutes.
_MOST_TO_PROVE = 250_000
# The prices' first round lists every chance, which takes a few gigabytes at this size.
_MOST_TO_PRICE = 60_000_000


def is_beyond_proof(instance: OnceInstance) -> bool:
    return instance.chance_count > _MOST_TO_PROVE


def if_beyond_proof(instance: OnceInstance) -> str | None:
    return _if_over(instance, _MOST_TO_PROVE, "a proof is", "`exact` or `bound`")


def if_beyond_memory(instance: OnceInstance) -> str | None:
    return _if_over(instance, _MOST_TO_PRICE, "a plan is", "`bound`")


def _if_over(instance: OnceInstance, most: int, what: str, instead: str) -> str | None:
    if (size := instance.chance_count) <= most:
        return None
    return (
        f"its plan in hindsight has {size:,} variables, and {what} within reach up to "
        f"{most:,}; use the method {instead}"
    )
