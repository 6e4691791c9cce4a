"""Figures as people read them, the same on the screen and in reports."""

import math
from collections.abc import Mapping
from typing import Any

MISSING, TO_A_BOUND = "-", "†"


def _absent(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def number(value: Any, digits: int = 7) -> str:
    if _absent(value):
        return MISSING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        return str(value)
    return f"{value:.0f}" if abs(value) < 1e15 and value == int(value) else f"{value:.{digits}g}"


def percent(share: Any) -> str:
    """A gap that is not 0 never reads as 0.00%."""
    if _absent(share):
        return MISSING
    if math.isinf(share):
        return "∞"
    if 1e-9 < abs(share) < 1e-4:
        return f"{100 * share:.4f}%" if abs(share) >= 1e-6 else "<0.0001%"
    return f"{share:.2%}"


def bound_text(sense: str, bound: Any, digits: int = 7) -> str:
    """A bound on the optimum, written so that nobody takes it for the optimum."""
    return (
        MISSING if _absent(bound) else f"{'≥' if sense == 'min' else '≤'} {number(bound, digits)}"
    )


def fixed(value: Any, decimals: int = 3) -> str:
    if _absent(value):
        return MISSING
    return "∞" if math.isinf(value) else f"{value:.{decimals}f}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def tables_as_text(instance: Any, solutions: Mapping[str, Any]) -> str:
    """An instance's parameters and tables, and then solutions under their titles."""
    parts = [f"{name} = {v}" for name, v in instance.parameters.items() if v is not None]
    for title, table in {**instance.tables, **solutions}.items():
        if table is not None:
            text = table.to_string(index=False, float_format="{:.15g}".format)
            parts.append(f"\n{title}\n{text if len(table) else '(nothing)'}")
    return "\n".join(parts)
