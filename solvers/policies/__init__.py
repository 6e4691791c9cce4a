"""Online policies: a user's own, and ours stepped from outside."""

from .policy import online
from .state import State
from .stepping import controller

__all__ = ["State", "controller", "online"]
