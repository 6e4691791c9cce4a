"""The fairness of whole tasks, under cuts whose sizes do not depend on β or on the values."""

import numpy as np

from ...models.once.instance import OnceInstance
from ...models.once.tangents import is_possible, terms_of
from ..milp.program import ProgramBuilder

# The best single task earns this many units, so that a solver's absolute tolerances stay small
# beside the optimum, which is no less.
_UNITS_A_TASK = 64
# Distances in the log from an LP's solution: close together where the optimum is likely to be.
_STEPS = np.array([0.01, 0.02, 0.035, 0.055, 0.08, 0.12, 0.18])


class Cuts:
    """Each queue has its own touching points, at first `spacing` apart in the log."""

    def __init__(self, instance: OnceInstance, spacing: float) -> None:
        self._terms = [term for term in terms_of(instance, is_possible(instance)) if term.top]
        self._points = [{0.0, *term.points(spacing).tolist()} for term in self._terms]
        best_task = max((term.cut(0)[0].max() for term in self._terms), default=1.0)
        self._unit = float(best_task) / _UNITS_A_TASK

    def add_service(
        self,
        builder: ProgramBuilder,
        queue: np.ndarray,
        worth: np.ndarray,
        most: np.ndarray,
        integer: bool,
    ) -> np.ndarray:
        """Adds a variable for each of the instance's chances, with the utility that they earn."""
        serve = builder.variables(np.zeros(len(most)), most, integer=integer)
        for term, points in zip(self._terms, self._points, strict=True):
            done = builder.variables(np.zeros(len(term.lots)), term.most, integer=True)
            rows = builder.rows(len(done), lower=0, upper=0)
            builder.add(rows, done, -1)
            builder.add(
                np.repeat(rows, [len(lot) for lot in term.lots]), serve[np.concatenate(term.lots)]
            )
            gains, intercepts = map(np.array, zip(*map(term.cut, sorted(points)), strict=True))
            rows = builder.rows(len(points), upper=intercepts / self._unit)
            builder.add(rows, builder.variables(np.array([self._unit]), term.top / self._unit))
            builder.add(rows[:, None], done, -gains / self._unit)
        return serve

    def focus(self, counts: np.ndarray) -> None:
        """Adds cuts around the mean values of an LP's solution."""
        for term, points in zip(self._terms, self._points, strict=True):
            centre = np.log1p(term.beta * term.mean_value(counts))
            near = np.clip(centre + np.concatenate((-_STEPS, [0], _STEPS)), 0, term.top)
            points.update((np.expm1(near) / term.beta).tolist())

    def tighten(self, counts: np.ndarray) -> bool:
        """Adds cuts at the mean values of a solution. Returns whether any is new."""
        added = False
        for term, points in zip(self._terms, self._points, strict=True):
            added |= (mean := term.mean_value(counts)) not in points
            points.add(mean)
        return added
