"""Finds the terms of an objective such as `1e30 * (1 - x)`, which must not be multiplied out.

Their huge parts would cancel, and rounding would take the small costs with them.
"""

from typing import Any

from pyomo.repn import generate_standard_repn

from ...models.core.modelling import pyo

nodes, is_fixed, value = pyo.expr, pyo.is_fixed, pyo.value
Term = tuple[float, Any]


def split_penalties(expression: Any, big: float, factor: float = 1.0) -> tuple[list[Term], Any]:
    """The (factor, sum that can cancel) pairs whose factor is above `big`, and the rest."""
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
