"""Online policies: a user's own, and ours stepped from outside."""

from .policy import controller, online
from .state import State

__all__ = ["State", "controller", "online"]
