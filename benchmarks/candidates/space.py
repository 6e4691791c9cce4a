"""The small instances that a problem's definition allows: which ids, how many, which numbers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...models.common.options import Option, resolve, select
from ...models.core.definition import Definition
from ...models.core.horizon import SLOT, SLOTS
from ...models.core.instance import Instance
from ...models.core.schema import Column, Table

# A candidate keeps the parameters that may change as one more table, of one row.
PARAMETERS = "parameters"

_FEW, _MANY = 6, 24
_HIGHEST, _HIGHEST_COUNT = 100.0, 12
# Numbers are multiples of their range over this. Then sums are exact, and a set that misses a
# limit does so by more than the evaluator's tolerance, so no ratio comes from rounding.
_STEPS = 2.0**28


@dataclass(frozen=True)
class Span:
    """What a number may be. A span that is not `stated` is only where a search looks."""

    low: float
    high: float
    whole: bool = False
    stated: bool = False

    @cached_property
    def step(self) -> float:
        size = max(abs(self.low), abs(self.high))
        return 1 if self.whole or not size else 2.0 ** math.ceil(math.log2(size)) / _STEPS

    def fitted(self, value: float) -> float:
        """The nearest number that is allowed."""
        return min(max(round(value / self.step) * self.step, self.low), self.high)


class Space:
    """`most` caps each kind of id, and `spans[table][column]` says what each number may be.

    The slots of a run count as ids. `fixed` are the parameters that do not change.
    """

    def __init__(
        self,
        problem: Definition,
        settings: Mapping[str, Any],
        paper_ranges: bool = False,
        start: Instance | None = None,
    ) -> None:
        self.problem = problem
        self._paper = problem.part("paper_ranges") if paper_ranges else {}
        self._ranges = {**problem.ranges, **self._paper}
        self.tables = {t.name: t for t in problem.tables if self._is_drawn(t, start)}
        self.id_columns = {
            name: {c.name: c.domain for c in table.columns if c.kind == "id" or c == SLOT}
            for name, table in self.tables.items()
        }
        caps = self.caps(problem)
        given = resolve(caps.values(), select(caps.values(), settings), "setting")
        self.most: dict[str, int] = {kind: given[cap.name] for kind, cap in caps.items()}
        self.spans = {
            name: {c.name: self._span(f"{name}.{c.name}", c) for c in self._numbers(table, start)}
            for name, table in self.tables.items()
        }
        known = {**(start.parameters if start else {}), **select(problem.parameters, settings)}
        others = [option for option in problem.parameters if option != SLOTS]
        free = [o for o in others if o.name not in known and (o.required or o.name in self._ranges)]
        self.spans[PARAMETERS] = {option.name: self._span(option.name, option) for option in free}
        fixed = [option for option in others if option not in free]
        self.fixed = resolve(fixed, select(fixed, known), "parameter")
        if start:
            self._make_room_for(start, settings)

    @staticmethod
    def caps(problem: Definition) -> dict[str, Option]:
        """The setting for how many ids of each kind there may be: many of the last kind."""
        columns = (column for table in problem.tables for column in table.columns)
        kinds = [*dict.fromkeys(c.domain for c in columns if c.kind == "id" or c == SLOT)]
        sizes = dict.fromkeys(kinds, _FEW) | dict(
            problem.part("search_sizes") or dict.fromkeys(kinds[-1:], _MANY)
        )
        taken = {option.name for option in problem.parameters if option != SLOTS}
        return {
            kind: Option(
                f"most_{kind}s" if f"{kind}s" in taken else f"{kind}s",
                int,
                n,
                "",
                minimum=1,
                maximum=1000,
            )
            for kind, n in sizes.items()
        }

    def _is_drawn(self, table: Table, start: Instance | None) -> bool:
        if start is not None:
            return table.name in start.sizes
        ranged = any(name.startswith(f"{table.name}.") for name in self._ranges)
        return ranged or not table.auxiliary

    def _numbers(self, table: Table, start: Instance | None) -> list[Column]:
        numbers = [c for c in table.columns if c.name not in self.id_columns[table.name]]
        if start is not None:
            return [column for column in numbers if column.name in start.columns(table.name)]
        others = {name for group in table.alternatives[1:] for name in group}
        return [column for column in numbers if column.name not in others]

    def _span(self, name: str, number: Column | Option) -> Span:
        whole = number.kind in ("integer", int)
        if name in self._ranges:
            low, high = self._ranges[name]
            whole |= name in self._paper and type(low) is type(high) is int
            span = Span(low, high, whole, stated=True)
        else:
            # A ratio means little where values of both signs cancel.
            low = max(number.minimum, 0) if number.maximum > 0 else max(number.minimum, -_HIGHEST)
            span = Span(
                low, min(number.maximum, low + (_HIGHEST_COUNT if whole else _HIGHEST)), whole
            )
        if number.positive and span.low <= 0:
            return Span(span.step, span.high, whole, span.stated)
        return span

    def _make_room_for(self, start: Instance, settings: Mapping[str, Any]) -> None:
        for name in self.tables:
            for column, span in self.spans[name].items():
                if len(values := start.columns(name)[column]) and not math.isnan(values.sum()):
                    low, high = min(span.low, values.min()), max(span.high, values.max())
                    whole = span.whole and bool((values % 1 == 0).all())
                    self.spans[name][column] = Span(float(low), float(high), whole, span.stated)

    def describe(self) -> dict[str, list[float]]:
        """Each number's range, under the names of a problem's `ranges`."""
        return {
            column if name == PARAMETERS else f"{name}.{column}": [span.low, span.high]
            for name, spans in self.spans.items()
            for column, span in spans.items()
        }
