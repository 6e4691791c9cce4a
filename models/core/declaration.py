"""What a problem's class states, merged with what its parents state, and its mistakes."""

import ast
import inspect
import linecache
import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ..common.options import Option
from ..common.user_code import DefinitionError
from .problem import Problem
from .schema import Column, Table, header_key

_NAME = re.compile(r"[a-z0-9][a-z0-9_-]*")
_ARGUMENTS = {
    "model": ("instance",),
    "decisions": ("instance", "model"),
    "evaluate": ("instance", "solution"),
    "metrics": ("instance", "solution"),
    "validate": ("instance",),
    "generate": ("rng",),
    "extend": ("rng", "tables"),
}
_STATEMENTS = ("name", "sense", "tables", "parameters", "solution", "methods", "plots", "ranges")
# Files and the library's calls use these words for themselves.
_RESERVED = ("problem", "format", "name", "seed", "source", "parameters", "solution")
_REFERENCES = ("exact", "milp", "bound")


class Declaration:
    """`lineage` is the class and its parents. `built_in` is False for a variant of a built-in."""

    def __init__(self, kind: type[Problem]) -> None:
        self.kind, self.name, self.sense = kind, kind.name, kind.sense
        self.lineage = [c for c in kind.__mro__ if issubclass(c, Problem) and c is not Problem]
        self.built_in, self.tuning = "_tuning" in vars(kind), kind._tuning
        self.summary = inspect.cleandoc(vars(kind).get("__doc__") or "a problem of your own")
        self.summary = self.summary.splitlines()[0].removesuffix(".")
        self._check_functions()
        self.parameters = self._merged_parameters()
        self.tables = self._merged_tables()
        self.methods: dict[str, Callable[..., Any]] = self._merged("methods", callable, "function")
        self.plots = self._merged("plots", lambda p: callable(p) or isinstance(p, str), "function")
        self.ranges: dict[str, tuple[float, float]] = self._merged(
            "ranges", _is_range, "(low, high)"
        )
        self._check_names()
        self._check_solution()
        self.solution = kind.solution

    def depth(self, attribute: str) -> float:
        """How many parents up the attribute is defined; infinite if `Problem` supplies it."""
        owners = (
            k for k, c in enumerate(self.kind.__mro__) if attribute in vars(c) and c is not Problem
        )
        return next(owners, math.inf)

    def defines(self, function: str) -> bool:
        return getattr(self.kind, function) is not getattr(Problem, function)

    def mistake(self, attribute: str, cause: str, owner: Any = None) -> DefinitionError:
        """The error, at the line where the user's class states the attribute."""
        stating = (c for c in self.lineage if attribute in vars(c) and "_tuning" not in vars(c))
        file, line = (owner or next(stating, self.kind))._written_at
        return DefinitionError(
            f"{Path(file).name}, line {_line_of(attribute, file, line)}: {cause}"
        )

    def _stated(self, attribute: str) -> Iterator[tuple[type[Problem], Any]]:
        """Each class's own statement, the first parent's first."""
        return ((c, vars(c)[attribute]) for c in reversed(self.lineage) if attribute in vars(c))

    def _check_functions(self) -> None:
        self._refuse_misspellings()
        for function in ("model", "decisions"):
            if not self.defines(function):
                cause = f"{self.kind.__name__} needs the function {_signature(function)}"
                raise self.mistake(function, cause)
        for function, arguments in _ARGUMENTS.items():
            if self.defines(function) and not _takes(self.kind, function, arguments):
                more = ", with a default for any further argument"
                raise self.mistake(function, f"write {function} as {_signature(function)}{more}")
        modelled = self.kind.__mro__[int(self.depth("model"))]
        if getattr(modelled, "evaluate", Problem.evaluate) not in (
            Problem.evaluate,
            self.kind.evaluate,
        ):
            cause = "evaluate differs from the parent's but the model does not, so its optimum "
            fix = "would be the parent's; change model too, or define metrics for further measures"
            raise self.mistake("evaluate", cause + fix)

    def _refuse_misspellings(self) -> None:
        """A function called `evalute` would otherwise never run, and nobody would know."""
        for attribute in vars(self.kind):
            unstated = [name for name in (*_ARGUMENTS, *_STATEMENTS) if name not in vars(self.kind)]
            close = get_close_matches(attribute, unstated, n=1, cutoff=0.82)
            if close and attribute not in vars(Problem) and not attribute.startswith("_"):
                fix = f"rename it '{close[0]}', or '_{attribute}' if it is your own helper"
                raise self.mistake(attribute, f"crowdopt does not use '{attribute}'; {fix}")

    def _listed(self, attribute: str, kinds: Any, example: str) -> Iterator[tuple[Any, Any]]:
        for owner, stated in self._stated(attribute):
            for entry in stated if isinstance(stated, tuple | list) else (stated,):
                if not isinstance(entry, kinds):
                    cause = f"{attribute} must be a tuple of entries such as {example}"
                    raise self.mistake(attribute, f"{cause}, not {entry!r}", owner)
                yield owner, entry

    def _merged_tables(self) -> tuple[Table, ...]:
        tables: dict[str, Table] = {}
        for owner, table in self._listed("tables", Table, 'Table("users", (ids("user"),))'):
            old = tables.get(table.name)
            if old and old != table and self._is_mere_list(old):
                # A variant that has more to say about these ids needs its table.
                del tables[table.name]
                whole = table.key or set(old.key) & {getattr(c, "name", c) for c in table.columns}
                old = None if whole else replace(old, optional=table.optional)
            if old and old != table:
                columns = {column.name: column for column in (*old.columns, *table.columns)}
                complete = old.complete or table.complete
                table = replace(old, columns=tuple(columns.values()), complete=complete)
            if cause := table.fault():
                raise self.mistake("tables", cause, owner)
            tables[table.name] = table
        if not tables:
            raise self.mistake("tables", f"{self.kind.__name__} needs tables = (Table(...), ...)")
        taken = {option.name for option in self.parameters}
        return tuple(t for t in tables.values() if not (t.name in taken and self._is_mere_list(t)))

    def _is_mere_list(self, table: Table) -> bool:
        """A built-in, optional list of ids gives way to whatever a variant calls by its name."""
        built_in = (t for c in self.lineage if "_tuning" in vars(c) for t in c.tables)
        return table.optional and len(table.columns) == 1 and any(t is table for t in built_in)

    def _merged_parameters(self) -> tuple[Option, ...]:
        options = {}
        for owner, entry in self._listed("parameters", Column | Option, 'amount("budget")'):
            if isinstance(entry, Column) and entry.kind not in ("number", "integer"):
                cause = f"the parameter '{entry.name}' must be a number or a choice"
                raise self.mistake("parameters", cause, owner)
            options[entry.name] = entry.as_option() if isinstance(entry, Column) else entry
        return tuple(options.values())

    def _merged(self, attribute: str, fits: Callable[[Any], bool], what: str) -> dict[str, Any]:
        merged = {}
        for owner, stated in self._stated(attribute):
            if not isinstance(stated, Mapping) or not all(
                isinstance(name, str) and fits(entry) for name, entry in stated.items()
            ):
                cause = f'{attribute} must be a dict such as {{"name": {what}}}'
                raise self.mistake(attribute, cause, owner)
            merged |= stated
        return merged

    def _check_names(self) -> None:
        if not isinstance(self.name, str) or not _NAME.fullmatch(self.name):
            raise self.mistake("name", "the name must be of lower-case letters, digits, - and _")
        by_parameter = self.sense is None and any(p.name == "sense" for p in self.parameters)
        if self.sense not in ("max", "min") and not by_parameter:
            raise self.mistake("sense", f'{self.kind.__name__} needs sense = "max" or "min"')
        named = [("tables", t.name) for t in self.tables]
        named += [("parameters", p.name) for p in self.parameters]
        for attribute, name in named:
            if name != header_key(name):
                raise self.mistake(attribute, f"write the name '{name}' as '{header_key(name)}'")
            if name in _RESERVED or sum(name == other for _, other in named) > 1:
                raise self.mistake(attribute, f"the name '{name}' is taken; choose another")
        for name in self.methods:
            if name in _REFERENCES or not re.fullmatch(r"[^\s,:]+", name):
                rule = f"has no space, comma or colon, and is none of {', '.join(_REFERENCES)}"
                raise self.mistake("methods", f"rename '{name}': a method's name {rule}")
        numbers = [f"{t.name}.{c.name}" for t in self.tables for c in t.columns if c.kind != "id"]
        numbers += [p.name for p in self.parameters if p.kind in (int, float)]
        for name in self.ranges.keys() - numbers:
            raise self.mistake("ranges", f"'{name}' is none of the numbers: {', '.join(numbers)}")

    def _check_solution(self) -> None:
        solution = getattr(self.kind, "solution", None)
        if not isinstance(solution, Table):
            example = 'solution = Table("solution", (ids("user"),))'
            raise self.mistake("solution", f"{self.kind.__name__} needs a table such as {example}")
        if cause := solution.fault():
            raise self.mistake("solution", cause)
        columns = [column for table in self.tables for column in table.columns]
        kinds = dict.fromkeys(column.domain for column in columns if column.kind == "id")
        for column in solution.columns:
            if column.kind == "id" and column.domain not in kinds:
                fix = f"the tables have the ids {', '.join(kinds)}"
                raise self.mistake("solution", f"no table has the id '{column.domain}'; {fix}")
        meanings: dict[str, str | None] = {kind: kind for kind in kinds}
        for column in (*columns, *solution.columns):
            meaning = column.domain if column.kind == "id" else None
            if meanings.setdefault(column.name, meaning) != meaning:
                cause = f"'{column.name}' is a kind of id in one table and not in another"
                raise self.mistake("tables", f"{cause}; rename one of the two")


def _signature(function: str) -> str:
    return f"{function}(self, {', '.join(_ARGUMENTS[function])})"


def _takes(kind: type, function: str, arguments: tuple[str, ...]) -> bool:
    bound = isinstance(inspect.getattr_static(kind, function), staticmethod | classmethod)
    try:
        signature = inspect.signature(getattr(kind, function), follow_wrapped=False)
        signature.bind(*["self"] * (not bound), *arguments)
    except (TypeError, ValueError):
        return False
    return True


def _is_range(entry: Any) -> bool:
    with suppress(TypeError, ValueError):
        low, high = entry
        return -math.inf < low <= high < math.inf
    return False


def _line_of(attribute: str, file: str, class_line: int) -> int:
    """Where the class that begins at `class_line` states the attribute, or else that line."""
    linecache.checkcache(file)
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse("".join(linecache.getlines(file)))):
            for statement in node.body if isinstance(node, ast.ClassDef) else ():
                targets = (n for t in getattr(statement, "targets", ()) for n in ast.walk(t))
                names = [getattr(statement, "name", None), *(getattr(n, "id", 0) for n in targets)]
                if node.lineno == class_line and attribute in names:  # pyright: ignore
                    return statement.lineno
    return class_line
