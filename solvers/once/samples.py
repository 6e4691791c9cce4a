"""The least instance, on which the kernels are compiled."""

from ...models.once.instance import OnceInstance
from ...models.registry import BUILT_IN


def tiny_instance() -> OnceInstance:
    tables = {
        "workers": [("w", 1, 1, 1)],
        "skills": [("w", "a", 1, 1)],
        "queues": [("a", 0, 0, 1, 1)],
        "positions": [(1, "w", 0, 0)],
        "arrivals": [(0, "a", 0, 0, 1)],
    }
    return OnceInstance(BUILT_IN["once"], tables, {"slots": 2})
