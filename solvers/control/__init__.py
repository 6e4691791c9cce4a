"""Online policies: a user's own, ours stepped from outside, and the slots of a run."""

from .policy import State, online
from .stepping import TAKEN_FROM_RUNS, controller, take_slot

__all__ = ["TAKEN_FROM_RUNS", "State", "controller", "online", "take_slot"]
