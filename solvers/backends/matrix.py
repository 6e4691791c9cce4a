"""From a Pyomo model to matrix form, and a solution back into the model."""

import math
from typing import Any

import numpy as np
from pyomo.repn import generate_standard_repn
from scipy import sparse

from ...models.errors import InputError
from ...models.evaluation import TOLERANCE
from ...models.modelling import pyo
from ..clock import Clock
from .program import Program

_UNDERSTOOD = "Block Constraint Expression Objective Param RangeSet Set SetOf Suffix Var"


class MatrixForm:
    """`variables` and `constraints` are the model's, in the order of the program's."""

    def __init__(self, model: Any, clock: Clock) -> None:
        _require_linear_parts(model)
        everything = list(model.component_data_objects(pyo.Var))
        self.variables = [variable for variable in everything if not variable.fixed]
        self._has_fixed = len(self.variables) < len(everything)
        self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        self._position = {id(variable): k for k, variable in enumerate(self.variables)}
        goals = list(model.component_data_objects(pyo.Objective, active=True))
        if len(goals) != 1:
            raise InputError(f"the model needs one active objective, and has {len(goals)}")
        positions, coefficients, offset = self._terms(goals[0].expr, goals[0])
        cost = np.zeros(len(self.variables))
        cost[positions] = coefficients
        bounds = np.array([v.bounds for v in self.variables], dtype=float).reshape(-1, 2)
        self.program = Program(
            cost,
            *self._rows(clock),
            lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
            upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
            integer=np.array([v.is_integer() for v in self.variables], dtype=bool),
            maximise=not goals[0].is_minimizing(),
            offset=offset,
        )

    def _rows(self, clock: Clock) -> tuple[Any, np.ndarray, np.ndarray]:
        starts, columns, values, lower, upper = [0], [], [], [], []
        for constraint in self.constraints:
            clock.check()
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            positions, coefficients, constant = self._terms(body, constraint)
            columns += positions
            values += coefficients
            starts.append(len(columns))
            lower.append(-np.inf if low is None else -self._left(-low, -constant))
            upper.append(np.inf if high is None else self._left(high, constant))
        shape = (len(self.constraints), len(self.variables))
        matrix = sparse.csr_array((np.array(values, float), np.array(columns, int), starts), shape)
        return matrix, np.array(lower, float), np.array(upper, float)

    def _left(self, limit: float, used: float) -> float:
        """What fixed terms leave of a limit, which keeps the tolerance of the whole."""
        left = limit - used
        if not self._has_fixed or not math.isfinite(left) or limit % 1 == used % 1 == 0:
            return left
        return left + TOLERANCE * max(abs(limit) - abs(left), 0)

    def _terms(self, expression: Any, owner: Any) -> tuple[list[int], list[float], float]:
        form: Any = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise InputError(f"{owner.name} is not linear, and the back ends take linear models")
        try:
            positions = [self._position[id(variable)] for variable in form.linear_vars]
        except KeyError:
            raise InputError(f"{owner.name} uses a variable of another model") from None
        return positions, list(form.linear_coefs), float(form.constant)

    def values(self) -> np.ndarray:
        return np.array([variable.value or 0.0 for variable in self.variables], dtype=float)

    def load(self, x: np.ndarray) -> None:
        for variable, value in zip(self.variables, x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)


def _require_linear_parts(model: Any) -> None:
    for kind in model.collect_ctypes(active=True):
        if kind.__name__ not in _UNDERSTOOD.split():
            raise InputError(f"the model has a {kind.__name__}; write it as linear constraints")
