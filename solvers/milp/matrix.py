"""From a Pyomo model to matrix form, and a solution back into the model."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyomo.common.errors import PyomoException
from pyomo.core.base.block import BlockData
from pyomo.core.expr import replace_expressions
from pyomo.repn import generate_standard_repn
from scipy import sparse

from ...models.common.errors import InputError
from ...models.core.evaluation import TOLERANCE
from ...models.core.modelling import pyo
from ..core.clock import Clock
from .domains import Domain, DomainPiece
from .program import ROUNDING, SHARE_OF_SMALLEST, Program

# Adding a constant this large to a decimal rounds away digits that the tolerance would notice.
_BIG_CONSTANT = 1e5

_UNDERSTOOD = (
    "Block BooleanVar BuildAction BuildCheck Constraint Expression ExternalFunction Objective "
    "Param RangeSet Set SetOf Suffix Var"
)
_DISJUNCTIONS = "apply TransformationFactory('gdp.bigm') first"
_REMEDIES = {
    "Disjunct": _DISJUNCTIONS,
    "Disjunction": _DISJUNCTIONS,
    "LogicalConstraint": "apply TransformationFactory('core.logical_to_linear'), which needs sympy",
    "SOSConstraint": "write it with binary variables, or give a Piecewise pw_repn='INC'",
}

nodes, is_fixed, value = pyo.expr, pyo.is_fixed, pyo.value
Term = tuple[float, Any]


class MatrixForm:
    """`variables` and `constraints` are the model's, and the program's begin with them.

    Further columns and rows stand for domains with gaps, integers less a constant, and penalties.
    `prices` has the objective's coefficients by column, with the penalties multiplied out.
    """

    def __init__(self, model: Any, clock: Clock) -> None:
        require_linear_parts(model)
        self._model, self._domains = model.model(), dict[int, Domain]()
        self.variables: list[Any] = []
        self._position: dict[int, int] = {}
        self._columns: list[tuple[float, float, bool]] = []
        self._gapped: dict[int, list[DomainPiece]] = {}
        self._rows: list[tuple[list[int], list[float], float, float, bool]] = []
        self._shifts: dict[tuple[int, int], int] = {}

        for variable in model.component_data_objects(pyo.Var):
            if variable.fixed:
                self._require_valid_value(variable)
        for variable in model.component_data_objects(pyo.Var, active=True):
            if not variable.fixed:
                self._column_of(variable, variable)
        goal = only_objective(model)
        with reading(goal):
            priced, prices, offset = self._terms(goal.expr, goal)
            self.prices = dict(zip(priced, prices, strict=True))
            penalties, rest = split_penalties(goal.expr, _BIG_CONSTANT)
            if len(penalties) == 1 and pyo.is_fixed(rest):  # It only scales the whole objective.
                penalties = []
            if penalties:
                priced, prices, offset = self._terms(rest, goal)
        self.constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        for constraint in self.constraints:
            clock.check()
            with reading(constraint):
                self._add_constraint(constraint)
        for row, constraint in enumerate(self.constraints):
            self._keep_small_digits(row, constraint)
        if penalties:
            limits = {frozenset(zip(*row[:2], strict=True)): row[2:4] for row in self._rows}
            priced += [self._add_sum(*self._terms(part, goal), limits) for _, part in penalties]
            prices += [factor for factor, _ in penalties]
        for column, pieces in self._gapped.items():
            self._add_choice(column, pieces)
        cost = np.zeros(len(self._columns))
        cost[priced] = prices
        self.program = self._program(cost, not goal.is_minimizing(), offset)

    def _program(self, cost: np.ndarray, maximise: bool, offset: float) -> Program:
        lower, upper, integer = np.array(self._columns, dtype=float).reshape(-1, 3).T.copy()
        sides = np.array([row[2:] for row in self._rows], dtype=float).reshape(-1, 3).T.copy()
        starts = np.cumsum([0, *(len(row[0]) for row in self._rows)])
        columns = np.array([column for row in self._rows for column in row[0]], dtype=int)
        entries = np.array([entry for row in self._rows for entry in row[1]], dtype=float)
        matrix = sparse.csr_array((entries, columns, starts), (len(self._rows), len(cost)))
        bounds = (sides[0], sides[1], lower, upper)
        return Program(cost, matrix, *bounds, integer > 0, maximise, offset, sides[2] > 0)

    def _domain(self, variable: Any) -> Domain:
        if (key := id(variable.domain)) not in self._domains:
            self._domains[key] = Domain(variable)
        return self._domains[key]

    def _require_valid_value(self, variable: Any) -> None:
        with reading(variable):
            value = math.nan if variable.value is None else float(variable.value)
            low, high = _bounds(variable)
        if not math.isfinite(value):
            raise InputError(f"{variable.name} is fixed, but its value is {variable.value}")
        slack = TOLERANCE * min(max(abs(value), 1), 1 / SHARE_OF_SMALLEST)
        if abs(self._domain(variable).nearest(value) - value) > slack:
            raise InputError(f"{variable.name} is fixed at {value:g}, outside its domain")
        if not low - slack <= value <= high + slack:
            raise InputError(f"{variable.name} is fixed at {value:g}, outside its bounds")

    def _column_of(self, variable: Any, owner: Any) -> int:
        """A variable on a deactivated block gets its column only when something active uses it."""
        if id(variable) not in self._position:
            if owner is not variable and variable.model() is not self._model:
                raise InputError(f"{owner.name} uses a variable of another model")
            self._position[id(variable)] = len(self.variables)
            with reading(variable):
                self._add_variable(variable)
        return self._position[id(variable)]

    def _add_variable(self, variable: Any) -> None:
        domain, (low, high) = self._domain(variable), _bounds(variable)
        if not domain.plain:
            pieces = domain.pieces(variable, low, high)
            low = min((piece.ends[0] for piece in pieces), default=1.0)
            high = max((piece.ends[1] for piece in pieces), default=0.0)
            self._gapped[len(self.variables)] = pieces
        elif domain.whole and (low % 1 or high % 1):
            low, high = DomainPiece(0.0, 1.0, -math.inf, math.inf, True).within(low, high).ends
        self.variables.append(variable)
        self._columns.append((low, high, domain.whole))

    def _terms(self, expression: Any, owner: Any) -> tuple[list[int], list[float], float]:
        form: Any = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise InputError(f"{owner.name} is not linear, and the back ends take linear models")
        try:
            columns = [self._position[id(variable)] for variable in form.linear_vars]
        except KeyError:
            columns = [self._column_of(variable, owner) for variable in form.linear_vars]
        entries, constant = list(map(float, form.linear_coefs)), float(form.constant)
        if not math.isfinite(sum(entries, constant)):
            terms = zip(form.linear_vars, entries, strict=True)
            wrong = (f"the coefficient {a} on {v.name}" for v, a in terms if not math.isfinite(a))
            found = next(wrong, f"the constant {constant}")
            raise InputError(f"{owner.name} has {found}, where a finite number is needed")
        return columns, entries, constant

    def _add_constraint(self, constraint: Any) -> None:
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        columns, entries, constant = self._terms(body, constraint)
        scored = getattr(constraint.parent_component(), "as_built", False)
        limits = _limits(low, high, constant, entries, scored)
        self._rows.append((columns, entries, *limits, scored))

    def _keep_small_digits(self, row: int, constraint: Any) -> None:
        """Rewrites `x <= 0.3 + big * (1 - on)` in `on - 1`, since `0.3 + big` is rounded."""
        columns, entries, lower, upper, scored = self._rows[row]
        limit = upper if math.isfinite(upper) else lower
        if scored or not _BIG_CONSTANT < abs(limit) < math.inf:
            return
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        shifts = self._cancelling_values(columns, entries, limit)
        if not shifts or abs(high if math.isfinite(upper) else low) > _BIG_CONSTANT:
            return
        values = {id(self.variables[columns[k]]): value for k, value in shifts.items()}
        constant = self._terms(replace_expressions(body, values), constraint)[2]
        limits = _limits(low, high, constant, entries, scored)
        rounded = math.fsum((limit, *(-entries[k] * value for k, value in shifts.items())))
        if limits[math.isfinite(upper)] != rounded:
            for k, value in shifts.items():
                columns[k] = self._shifted(columns[k], value)
            self._rows[row] = (columns, entries, *limits, scored)

    def _cancelling_values(
        self, columns: list[int], entries: list[float], limit: float
    ) -> dict[int, int]:
        """Values for the integers with big entries, by place in the row, that use up its limit."""
        values, left = {}, limit
        for k in sorted(range(len(entries)), key=lambda k: -entries[k] * limit):
            low, high, integer = self._columns[columns[k]]
            big = integer and abs(entries[k]) > _BIG_CONSTANT
            if big and (value := round(min(max(left / entries[k], low), high))):
                values[k], left = value, left - entries[k] * value
        return values if abs(left) < abs(limit) / 2 else {}

    def _new_column(self, lower: float, upper: float, integer: bool) -> int:
        self._columns.append((lower, upper, integer))
        return len(self._columns) - 1

    def _shifted(self, column: int, shift: int) -> int:
        if (column, shift) not in self._shifts:
            low, high, _ = self._columns[column]
            other = self._shifts[column, shift] = self._new_column(low - shift, high - shift, True)
            self._rows.append(([column, other], [1, -1], shift, shift, False))
        return self._shifts[column, shift]

    def _add_sum(
        self, columns: list[int], entries: list[float], constant: float, limits: dict[Any, Any]
    ) -> int:
        """A column that equals a sum. `limits` are the rows', by their terms, and may bound it."""
        terms = [(a, *self._columns[k]) for k, a in zip(columns, entries, strict=True) if a]
        low = sum(min(a * lower, a * upper) for a, lower, upper, _ in terms)
        high = sum(max(a * lower, a * upper) for a, lower, upper, _ in terms)
        whole = not constant % 1 and all(integer and not a % 1 for a, *_, integer in terms)
        negated = [-a for a in entries]
        if same := limits.get(frozenset(zip(columns, entries, strict=True))):
            low, high = max(low, same[0]), min(high, same[1])
        if opposite := limits.get(frozenset(zip(columns, negated, strict=True))):
            low, high = max(low, -opposite[1]), min(high, -opposite[0])
        if whole:  # Outwards, since a row's limit has a tolerance and a bound has none.
            low, high = float(np.floor(low)), float(np.ceil(high))
        total = self._new_column(min(low, high) + constant, high + constant, whole)
        self._rows.append(([total, *columns], [1, *negated], constant, constant, False))
        return total

    def _add_choice(self, column: int, pieces: list[DomainPiece]) -> None:
        """Ties a variable to one of its pieces, and to a count of steps within that piece."""
        picks = [self._new_column(len(pieces) == 1, 1, True) for _ in pieces]
        self._rows.append((picks, [1] * len(picks), 1, 1, False))
        counts = []
        for piece, pick in zip(pieces, picks, strict=True):
            first, last = piece.first, piece.last
            if len(pieces) == 1 or first == last == 0:
                counts.append(self._new_column(first, last, piece.discrete))
                continue
            counts.append(self._new_column(min(first, 0), max(last, 0), piece.discrete))
            self._rows.append(([counts[-1], pick], [1, -first], 0, math.inf, False))
            self._rows.append(([counts[-1], pick], [1, -last], -math.inf, 0, False))
        steps = [piece.step * bool(piece.first or piece.last) for piece in pieces]
        entries = [-1, *(piece.origin for piece in pieces), *steps]
        self._rows.append(([column, *picks, *counts], entries, 0, 0, False))

    def load(self, x: np.ndarray) -> None:
        values = x[: len(self.variables)].tolist()
        for column in self._gapped:
            values[column] = self._domain(self.variables[column]).nearest(values[column])
        for variable, value in zip(self.variables, values, strict=True):
            variable.set_value(value, skip_validation=True)


def _bounds(variable: Any) -> tuple[float, float]:
    low, high = variable.bounds
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)


def _limits(
    low: float | None, high: float | None, used: float, entries: list[float], scored: bool
) -> tuple[float, float]:
    """What constant terms leave of a row's limits, with room for the rounding of the whole."""

    def left(limit: float, used: float) -> float:
        rest = limit - used
        if not used or limit % 1 == used % 1 == 0:
            return rest
        cancelled = max(abs(limit) - abs(rest), 0)
        if scored:
            return rest + TOLERANCE * cancelled
        smallest = min((1.0, *filter(None, map(abs, entries))))
        return rest + min(ROUNDING * cancelled, SHARE_OF_SMALLEST * smallest)

    return (
        -math.inf if low is None else -left(-low, -used),
        math.inf if high is None else left(high, used),
    )


def require_linear_parts(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise InputError(f"expected a Pyomo ConcreteModel, but got a {type(model).__name__}")
    block: Any = model.parent_component()
    if not block.is_constructed():
        raise InputError(f"the model '{model.name}' is abstract; call its create_instance() first")
    for kind in sorted(model.collect_ctypes(active=True), key=lambda kind: kind.__name__):
        if kind.__name__ not in _UNDERSTOOD.split():
            for part in model.component_data_objects(kind, active=True):
                remedy = _REMEDIES.get(kind.__name__, "write it as linear constraints")
                raise InputError(f"{part.name} is a {kind.__name__}, which is not taken; {remedy}")


def only_objective(model: Any) -> Any:
    goals = list(model.component_data_objects(pyo.Objective, active=True))
    if len(goals) != 1:
        names = "".join(f"{',' if k else ':'} {goal.name}" for k, goal in enumerate(goals[:3]))
        raise InputError(f"the model needs one active objective, and has {len(goals)}{names}")
    if goals[0].expr is None:
        raise InputError(f"{goals[0].name} has no expression")
    return goals[0]


@contextmanager
def reading(part: Any) -> Iterator[None]:
    """Names the part whose numbers Pyomo cannot evaluate."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, ArithmeticError, PyomoException) as error:
        raise InputError(
            f"{part.name} cannot be evaluated: {' '.join(str(error).split())}"
        ) from error


def split_penalties(expression: Any, big: float, factor: float = 1.0) -> tuple[list[Term], Any]:
    """The (factor, sum that can cancel) pairs whose factor is above `big`, and the rest.

    Multiplied out, the huge parts of `1e30 * (1 - x)` would round the small costs away.
    """
    penalties, rest = [], []
    for scale, part in _summands(expression):
        inner, left = split_penalties(part, big, factor * scale)
        penalties += inner
        rest.append((scale, left))
    is_sum = isinstance(expression, nodes.SumExpression) and not is_fixed(expression)
    # Of nested sums, only one that is scaled further is a penalty of its own.
    is_whole = is_sum and all(abs(inner) == abs(factor) for inner, _ in penalties)
    if is_whole and abs(factor) > big and _can_cancel(expression):
        return [(factor, expression)], 0
    return penalties, sum(scale * left for scale, left in rest) if penalties else expression


def _can_cancel(expression: Any) -> bool:
    form: Any = generate_standard_repn(expression, quadratic=False)
    return bool(form.constant) or len({entry > 0 for entry in form.linear_coefs}) > 1


def _summands(node: Any) -> list[Term]:
    """The parts of a node that may hold a penalty, each with its factor."""
    if isinstance(node, nodes.LinearExpression | nodes.MonomialTermExpression):
        return []
    if isinstance(node, nodes.SumExpression):
        return [(1.0, part) for part in node.args]
    if isinstance(node, nodes.NegationExpression):
        return [(-1.0, node.args[0])]
    if isinstance(node, nodes.ProductExpression):
        left, right = node.args
        return [(value(k), part) for k, part in ((left, right), (right, left)) if is_fixed(k)][:1]
    if isinstance(node, nodes.DivisionExpression) and is_fixed(node.args[1]):
        return [(1 / value(node.args[1]), node.args[0])]
    named = hasattr(node, "is_named_expression_type") and node.is_named_expression_type()
    return [(1.0, node.expr)] if named else []
