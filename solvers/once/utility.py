"""The objective of `once` in a reduced program: linear, or the envelope of tangents."""

import numpy as np

from ...models.once.instance import OnceInstance
from ...models.once.tangents import highest_mean_values, tangent, touching_points
from ..milp.program import ProgramBuilder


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
