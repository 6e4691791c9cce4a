"""The sizes of run: the least, on which kernels are compiled, and the most for each way to plan."""

from ...models.once.instance import OnceInstance
from ...models.registry import BUILT_IN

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


def tiny_instance() -> OnceInstance:
    tables = {
        "workers": [("w", 1, 1, 1)],
        "skills": [("w", "a", 1, 1)],
        "queues": [("a", 0, 0, 1, 1)],
        "positions": [(1, "w", 0, 0)],
        "arrivals": [(0, "a", 0, 0, 1)],
    }
    return OnceInstance(BUILT_IN["once"], tables, {"slots": 2})
