"""What every instance is: named tables and parameters, validated once and then immutable."""

import logging
from collections import namedtuple
from collections.abc import Iterator, Mapping
from functools import cache
from types import MappingProxyType
from typing import Any, Literal, Self, cast

import numpy as np
import pandas as pd

from ..common.arrays import frozen
from ..common.errors import InputError, unknown_name
from ..common.options import Option, resolve
from .labels import Labels
from .near_misses import warn_of_twins, warn_of_unused
from .raw_table import RawTable, as_raw_table
from .schema import Table, header_key
from .validation import Columns, defining_first, require_complete, validate

log = logging.getLogger("crowdopt")

_FEW_ROWS = 100
_UNDEFINED = "the instance"

Sense = Literal["max", "min"]


class Instance:
    """One instance of a problem. Make one with `read`, `generate` or `from_tables`.

    A problem's `instance_class` may add cached views of the tables, and override `check_tables`,
    `parameter_warnings` and `table_warnings`.

    Attributes
    ----------
    name
        The file's stem, or the name that it was given.
    problem
        The problem's name, such as "office".
    """

    # A `Definition`, which makes instances and so cannot be imported here.
    definition: Any
    name: str
    _parameters: dict[str, Any]
    _columns: dict[str, Columns]
    _domains: dict[str, Labels]
    _labels: dict[str, np.ndarray]
    # Set for a file that does not name its tables, such as a matrix.
    file_layout: str | None = None
    file_rows: int | None = None
    _file_options: tuple[Option, ...] = ()

    def __init__(
        self,
        definition: Any,
        tables: Mapping[str, Any],
        parameters: Mapping[str, Any] | None = None,
        *,
        name: str | None = None,
        source: str | None = None,
    ) -> None:
        vars(self)["definition"] = definition
        prefix = f"{source}: " if source else ""
        try:
            values = resolve(self.options, parameters or {}, f"{self.problem} parameter")
            given = self._by_table_name(tables)
        except InputError as error:
            raise InputError(f"{prefix}{error}") from None
        if "sense" in values and definition.sense:
            values["sense"] = definition.sense
        raw = {
            table.name: as_raw_table(given[table.name], table, f"{prefix}table {table.name}")
            for table in self.schema
            if table.name in given
        }
        domains: dict[str, Labels] = {}
        present = [table for table in self.schema if table.name in raw]
        checked = {t.name: validate(raw[t.name], t, domains) for t in defining_first(present)}
        columns = {table.name: checked[table.name] for table in present}
        for kind, domain in domains.items():
            if domain.defined_in is None:
                warn_of_twins(kind, domain.to_array(), prefix)
            domain.defined_in = domain.defined_in or _UNDEFINED
        self.__setstate__((definition, name or self.problem, values, columns, domains))
        for table in present:
            own = raw[table.name]
            warn_of_unused(self.problem, table, (*own.columns, *own.unused), own.where)
            if table.complete:
                require_complete(own.where, table, columns[table.name], self._labels)
        self.check_tables(raw)

    def _by_table_name(self, tables: Mapping[str, Any]) -> dict[str, Any]:
        given = {header_key(name): table for name, table in tables.items()}
        names = [table.name for table in self.schema]
        for name in given:
            if name not in names:
                raise unknown_name(f"{self.problem} table", name, names)
        for table in self.schema:
            if table.name not in given and not table.optional:
                raise self._missing(table)
        return given

    def _missing(self, table: Table) -> InputError:
        """The slip may be in a user's definition and not in the file."""
        error = InputError(f"the table '{table.name}' is missing")
        names = ", ".join(known.name for known in self.schema)
        declared = self.definition.blame("tables", error, f"{self.problem} has {names}")
        return error if declared is error else InputError(f"{error} ({declared})")

    def check_tables(self, raw: Mapping[str, RawTable]) -> None:
        """Refuses what is wrong across columns or tables; `raw` can name the row."""

    def parameter_warnings(self) -> Iterator[str]:
        """What makes the optimum pointless under these parameters."""
        return iter(())

    def table_warnings(self) -> Iterator[str]:
        """What is valid, but is probably a typing error in the tables."""
        return iter(())

    def with_warnings(self, source: str | None = None, typed: bool = True) -> Self:
        """Warns of what a user has probably not meant. Searches that make many do not call it.

        `typed` is False for generated tables, which have no typing errors.
        """
        prefix = f"{source}: " if source else ""
        for kind, domain in self._domains.items():
            if typed and domain.defined_in != _UNDEFINED:
                warn_of_twins(kind, self._labels[kind], prefix)
        # A variant's own model may give the tables another meaning.
        doubts = (
            self.parameter_warnings() if self.definition.keeps_model_for("instance_class") else ()
        )
        for message in (*doubts, *(self.table_warnings() if typed else ())):
            log.warning("%s%s", prefix, message)
        return self

    def read_under(self, layout: str, options: tuple[Option, ...], rows: int | None = None) -> Self:
        """Notes the file's layout and the options that it takes, which other files must refuse."""
        vars(self).update(file_layout=layout, file_rows=rows, _file_options=options)
        return self

    @property
    def problem(self) -> str:
        return self.definition.name

    @property
    def schema(self) -> tuple[Table, ...]:
        return self.definition.tables

    @property
    def solution_schema(self) -> Table:
        return self.definition.solution

    @property
    def options(self) -> tuple[Option, ...]:
        return self.definition.parameters + self._file_options

    @property
    def sense(self) -> Sense:
        """Whether the objective is maximised or minimised."""
        return cast(Sense, self.definition.sense or self._parameters["sense"])

    @property
    def whole_objective(self) -> bool:
        """Whether every solution's objective is a whole number, so that proofs are exact."""
        return self.definition.has_whole_objective(self)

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

    def rows(self, table: str) -> list[Any]:
        """A table's rows as named tuples. An optional table that was left out has none."""
        names = [column.name for column in self._table(table).columns]
        cells = {n: self._cells(table, n) for n in names if n in self._columns.get(table, ())}
        return list(map(_row_type(tuple(cells))._make, zip(*cells.values(), strict=True)))

    def lookup(self, table: str, column: str) -> dict[Any, Any]:
        """One column by the table's key: `cost[user]`, or `minutes[worker, task]`."""
        known = self._table(table)
        if column not in (names := [c.name for c in known.columns]):
            raise unknown_name(f"{table} column", column, names)
        if not known.key:
            raise InputError(f"the table '{table}' has no key to look up by; declare one")
        if table not in self._columns:
            return {}
        keys = [self._cells(table, name) for name in known.key]
        index = zip(*keys, strict=True) if keys[1:] else keys[0]
        return dict(zip(index, self._cells(table, column), strict=True))

    def ids(self, kind: str) -> list[Any]:
        """The ids of one kind, such as "worker", in table order."""
        if kind not in self._labels:
            raise unknown_name("kind of id", kind, self._labels)
        return self._labels[kind].tolist()

    def _table(self, name: str) -> Table:
        for table in self.schema:
            if table.name == name:
                return table
        raise unknown_name(f"{self.problem} table", name, (table.name for table in self.schema))

    def _cells(self, table: str, column: str) -> list[Any]:
        return self.labelled(column, self._columns[table][column]).tolist()

    def labelled(self, column: str, values: np.ndarray) -> np.ndarray:
        """A copy of a column's values, with labels in place of positions if they are ids."""
        if (labels := self._labels.get(column)) is None:
            return np.array(values)
        has_blanks = len(values) and values.min() < 0
        return (np.append(labels.astype(object), np.array([None])) if has_blanks else labels)[
            values
        ]

    def columns(self, table: str) -> Mapping[str, np.ndarray]:
        """A table as read-only arrays, with each id as its position in `labels`."""
        return MappingProxyType(self._columns[table])

    def labels(self, column: str) -> np.ndarray:
        """The ids that a column such as "worker" can hold, as typed, in table order."""
        return self._labels[column]

    def replace(self, **parameters: Any) -> Self:
        """The same tables under other parameters."""
        changed = {**self._parameters, **parameters}
        made = cast(Self, self.definition.instance(self.tables, changed, name=self.name))
        return made if any(self.parameter_warnings()) else made.with_warnings(typed=False)

    def frame(self, columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
        """The reverse of `columns`: a DataFrame with labels in place of positions."""
        labelled = {name: self.labelled(name, values) for name, values in columns.items()}
        try:
            return pd.DataFrame(labelled, copy=False)
        except UnicodeEncodeError:  # JSON can spell half a character, which Arrow cannot hold.
            return pd.DataFrame({n: pd.Series(c, dtype=c.dtype) for n, c in labelled.items()})

    def decisions(self, solution: Any) -> Columns:
        """A solution's table as arrays, in the form of `columns`. Unknown ids are refused."""
        return self._plain_ids(solution) or self.checked(solution, self.solution_schema)

    def _plain_ids(self, solution: Any) -> Columns | None:
        """A short cut for a few rows of ids, spelt as the instance spells them."""
        columns = self.solution_schema.columns
        names = [column.name for column in columns]
        if type(solution) is list and len(solution) < _FEW_ROWS:
            if any(type(row) is not tuple or len(row) != len(names) for row in solution):
                return None
            solution = {name: [row[k] for row in solution] for k, name in enumerate(names)}
        if type(solution) is not dict or list(solution) != names:
            return None
        if any(type(c) is not list or len(c) != len(solution[names[0]]) for c in solution.values()):
            return None
        try:
            return {c.name: self._domains[c.domain].known(solution[c.name]) for c in columns}
        except (KeyError, TypeError):
            return None

    def checked(self, data: Any, table: Table) -> Columns:
        """Any table that uses this instance's ids, as arrays."""
        return validate(as_raw_table(data, table, f"the {table.name}"), table, dict(self._domains))

    def __getstate__(self) -> tuple[Any, ...]:
        return self.definition, self.name, self._parameters, self._columns, self._domains

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        definition, name, parameters, columns, domains = state
        for table in columns.values():
            for column in table.values():
                frozen(column)
        labels = {kind: frozen(domain.to_array()) for kind, domain in domains.items()}
        for table in (*definition.tables, definition.solution):
            labels |= {c.name: labels[c.of] for c in table.columns if c.of in labels}
        vars(self).update(definition=definition, name=name, _parameters=parameters)
        vars(self).update(_columns=columns, _domains=domains, _labels=labels)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("an instance is immutable; use replace() or from_tables()")

    def __repr__(self) -> str:
        sizes = (f"{rows:,} {table}" for table, rows in self.sizes.items())
        return f"<{self.problem} instance {self.name!r}: {', '.join(sizes)}>"


@cache
def _row_type(columns: tuple[str, ...]) -> Any:
    return namedtuple("Row", columns, rename=True)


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
