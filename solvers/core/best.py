"""Keeps the best valid solution and the tightest bound across the stages of a method."""

import math

from ...models.core.instance import Instance
from ...models.core.validation import Columns
from .method import Answer
from .result import meets


class Best:
    """Solutions are ranked by the evaluator, so stages may work on approximations."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._sign = 1 if instance.sense == "max" else -1
        self.decisions: Columns | None = None
        self.objective, self.bound = -self._sign * math.inf, self._sign * math.inf
        self._rounding = 0.0

    def offer(self, decisions: Columns | None) -> None:
        if decisions is None:
            return
        score = self._instance.definition.score(self._instance, decisions)
        if score.feasible and self._sign * score.objective > self._sign * self.objective:
            self.decisions, self.objective, self._rounding = (
                decisions,
                score.objective,
                score.rounding,
            )

    def limit(self, bound: float | None) -> None:
        if bound is not None and self._sign * bound < self._sign * self.bound:
            self.bound = bound

    def take(self, answer: Answer) -> None:
        self.offer(answer.decisions)
        if self.decisions is answer.decisions:
            self._rounding = max(self._rounding, answer.rounding)
        self.limit(answer.bound)

    @property
    def proved(self) -> bool:
        return meets(self.objective, self.bound, self._instance.whole_objective, self._rounding)

    def answer(self, route: str | None = None) -> Answer:
        message = None if self.proved else "stopped before the proof was complete"
        return Answer(self.decisions, self.bound, route=route, message=message)
