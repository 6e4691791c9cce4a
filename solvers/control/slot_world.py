"""The loop that takes a user's policy through a run, slot by slot."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ...models.common.errors import InputError
from ..running.user_method import InvalidAnswer
from .state import State


class SlotWorld:
    def play(self: Any, policy: Callable[[State], Any], rng: np.random.Generator) -> pd.DataFrame:
        instance, memory, slots = self._instance, {}, []
        one_slot = instance.solution_schema.without("slot")
        for slot in range(instance.slots):
            rows = policy(State(slot, self.present(slot), instance.parameters, memory, rng))
            try:
                decisions = instance.checked([] if rows is None else rows, one_slot)
            except InputError as error:
                raise InvalidAnswer(f"in slot {slot}, {error}") from None
            self.advance(slot, decisions)
            slots.append({"slot": np.full(len(decisions["type"]), slot), **decisions})
        return instance.frame({name: np.concatenate([s[name] for s in slots]) for name in slots[0]})
