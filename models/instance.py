"""What every instance is: named tables and parameters, validated once and then immutable."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd

from .arrays import frozen
from .errors import InputError, unknown_name
from .labels import Labels
from .near_misses import warn_of_twins
from .options import Option, resolve
from .raw_table import RawTable, as_raw_table
from .schema import Table, header_key
from .validation import Columns, validate

Sense = Literal["max", "min"]


class Instance:
    """One instance of a problem. Make one with `read`, `generate` or `from_tables`.

    Attributes
    ----------
    name
        The file's stem, or the name that it was given.
    problem
        The problem's name, such as "office".
    """

    problem: ClassVar[str]
    schema: ClassVar[tuple[Table, ...]]
    solution_schema: ClassVar[Table]
    options: ClassVar[tuple[Option, ...]] = ()

    name: str
    _parameters: dict[str, Any]
    _columns: dict[str, Columns]
    _domains: dict[str, Labels]
    _labels: dict[str, np.ndarray]

    def __init__(
        self,
        tables: Mapping[str, Any],
        parameters: Mapping[str, Any] | None = None,
        *,
        name: str | None = None,
        source: str | None = None,
    ) -> None:
        prefix = f"{source}: " if source else ""
        try:
            values = resolve(self.options, parameters or {}, f"{self.problem} parameter")
            given = self._by_table_name(tables)
        except InputError as error:
            raise InputError(f"{prefix}{error}") from None
        raw = {
            table.name: as_raw_table(given[table.name], table, f"{prefix}table {table.name}")
            for table in self.schema
            if table.name in given
        }
        domains: dict[str, Labels] = {}
        columns = {t.name: validate(raw[t.name], t, domains) for t in self.schema if t.name in raw}
        for kind, domain in domains.items():
            if domain.defined_in is None:
                warn_of_twins(kind, domain.to_array(), prefix)
            domain.defined_in = domain.defined_in or "the instance"
        self.__setstate__((name or self.problem, values, columns, domains))
        self._check(raw)

    def _by_table_name(self, tables: Mapping[str, Any]) -> dict[str, Any]:
        given = {header_key(name): table for name, table in tables.items()}
        names = [table.name for table in self.schema]
        for name in given:
            if name not in names:
                raise unknown_name(f"{self.problem} table", name, names)
        for table in self.schema:
            if table.name not in given and not table.optional:
                raise InputError(f"the table '{table.name}' is missing")
        return given

    def _check(self, raw: Mapping[str, RawTable]) -> None:
        """Refuses what is wrong across columns or tables; `raw` can name the row."""

    @property
    def sense(self) -> Sense:
        """Whether the objective is maximised or minimised."""
        return "max"

    @property
    def whole_objective(self) -> bool:
        """Whether every solution's objective is a whole number, so that proofs are exact."""
        return False

    @property
    def parameters(self) -> Mapping[str, Any]:
        """The parameters, defaults included."""
        return MappingProxyType(self._parameters)

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """The tables as DataFrames. Each look-up gives a copy."""
        return _Frames(self)

    @property
    def sizes(self) -> dict[str, int]:
        """The number of rows in each table."""
        return {name: len(next(iter(table.values()))) for name, table in self._columns.items()}

    def columns(self, table: str) -> Mapping[str, np.ndarray]:
        """A table as read-only arrays, with each id as its position in `labels`."""
        return MappingProxyType(self._columns[table])

    def labels(self, column: str) -> np.ndarray:
        """The ids that a column such as "worker" can hold, as typed, in table order."""
        return self._labels[column]

    def replace(self, **parameters: Any) -> Self:
        """The same tables under other parameters."""
        return type(self)(self.tables, {**self._parameters, **parameters}, name=self.name)

    def frame(self, columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
        """The reverse of `columns`: a DataFrame with labels in place of positions."""
        labelled = {
            name: _labelled(self._labels[name], values)
            if name in self._labels
            else np.array(values)
            for name, values in columns.items()
        }
        return pd.DataFrame(labelled, copy=False)

    def decisions(self, solution: Any) -> Columns:
        """A solution's table as arrays, in the form of `columns`. Unknown ids are refused."""
        return self.checked(solution, self.solution_schema)

    def checked(self, data: Any, table: Table) -> Columns:
        """Any table that uses this instance's ids, as arrays."""
        return validate(as_raw_table(data, table, f"the {table.name}"), table, dict(self._domains))

    def __getstate__(self) -> tuple[Any, ...]:
        return self.name, self._parameters, self._columns, self._domains

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        name, parameters, columns, domains = state
        for table in columns.values():
            for column in table.values():
                frozen(column)
        labels = {kind: frozen(domain.to_array()) for kind, domain in domains.items()}
        vars(self).update(
            name=name, _parameters=parameters, _columns=columns, _domains=domains, _labels=labels
        )

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("an instance is immutable; use replace() or from_tables()")

    def __repr__(self) -> str:
        sizes = (f"{rows:,} {table}" for table, rows in self.sizes.items())
        return f"<{self.problem} instance {self.name!r}: {', '.join(sizes)}>"


def _labelled(labels: np.ndarray, positions: np.ndarray) -> np.ndarray:
    has_blanks = len(positions) and positions.min() < 0
    return (np.append(labels.astype(object), np.array([None])) if has_blanks else labels)[positions]


class _Frames(Mapping[str, pd.DataFrame]):
    """Builds a DataFrame only when it is asked for, since tables can have millions of rows."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self._instance.frame(self._instance.columns(table))

    def __contains__(self, table: object) -> bool:
        return table in self._instance._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._instance._columns)

    def __len__(self) -> int:
        return len(self._instance._columns)

    def __repr__(self) -> str:
        return f"<tables {', '.join(self)}>"
