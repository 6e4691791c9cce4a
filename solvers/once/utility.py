"""The objective of `once` in a reduced program: linear, or fairness under tangents or cuts."""

import numpy as np

from ...models.once.instance import OnceInstance
from ...models.once.tangents import (
    highest_mean_values,
    is_possible,
    tangent,
    terms_of,
    touching_points,
)
from ..milp.program import ProgramBuilder

# The best single task earns this many units, so that a solver's absolute tolerances stay small
# beside the optimum, which is no less.
_UNITS_A_TASK = 64
# Distances in the log from an LP's solution: close together where the optimum is likely to be.
_STEPS = np.array([0.01, 0.02, 0.035, 0.055, 0.08, 0.12, 0.18])


class Utility:
    """For fairness, the touching points are `spacing` apart in the log."""

    def __init__(self, instance: OnceInstance, spacing: float) -> None:
        self._instance, self._beta = instance, instance.parameters["beta"]
        self.is_linear = instance.parameters["utility"] == "value"
        highest = () if self.is_linear else highest_mean_values(instance)
        self._points = [touching_points(top, self._beta, spacing) for top in highest]

    def add_service(
        self,
        builder: ProgramBuilder,
        queue: np.ndarray,
        worth: np.ndarray,
        most: np.ndarray,
        integer: bool,
    ) -> np.ndarray:
        """Adds the variables that count tasks, with the utility that they earn."""
        mean_value = worth / self._instance.slots
        serve = builder.variables(mean_value * self.is_linear, most, integer=integer)
        if not self.is_linear:
            # Values count as shares of their queue's highest, so that no entry is extreme.
            unit = np.array([points[-1] or 1.0 for points in self._points])
            rows = builder.rows(len(unit), upper=0)
            builder.add(rows[queue], serve, -mean_value / unit[queue])
            for q, points in enumerate(self._points):
                slope, length = self._segments(points)
                pieces = builder.variables(slope * length, 1.0)
                builder.add(rows[q], pieces, length / unit[q])
        return serve

    def _segments(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slope and length of each straight piece of the tangents' lower envelope."""
        slope, _ = tangent(points, self._beta)
        base, growth = 1 + self._beta * points[:-1], np.diff(points) * slope[:-1]
        meeting = (base * (1 + growth) * np.log1p(growth) / growth - 1) / self._beta
        ends = np.concatenate(([0], np.clip(meeting, points[:-1], points[1:]), points[-1:]))
        return slope, np.diff(ends)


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
