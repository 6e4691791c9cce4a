"""What a problem's class states, merged with what its parents state, and its mistakes."""

import ast
import inspect
import linecache
import logging
import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ..common.errors import InputError
from ..common.lazy import is_deferred, is_users
from ..common.options import Option
from ..common.user_code import DefinitionError
from .instance import Instance
from .problem import Problem
from .schema import Column, Table, header_key

log = logging.getLogger("crowdopt")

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
_OF_ANY_CLASS = (*_STATEMENTS, "_written_at", "__annotations__", "__orig_bases__")
REFERENCES = ("exact", "milp", "bound")


class _Part(NamedTuple):
    """An optional part of a problem: what it must be, and when a variant inherits it."""

    wanted: str
    fits: Callable[[Any], bool]
    inherited: Literal["always", "with the model", "never"] = "always"


def _function(*arguments: str, inherited: Any = "always") -> _Part:
    def fits(stated: Any) -> bool:
        return is_deferred(stated) or _takes(stated, arguments)

    return _Part(f"a function of (self, {', '.join(arguments)})", fits, inherited)


def _dict_of(wanted: str, fits: Callable[[Any], bool]) -> _Part:
    return _Part(
        f"a dict of {wanted}", lambda d: isinstance(d, Mapping) and all(map(fits, d.values()))
    )


def _is_class(stated: Any) -> bool:
    return isinstance(stated, type) or is_deferred(stated)


def _is_count(stated: Any) -> bool:
    return type(stated) is int and stated > 0


def _is_range(entry: Any) -> bool:
    with suppress(TypeError, ValueError):
        low, high = entry
        return -math.inf < low <= high < math.inf
    return False


PARTS = {
    "instance_class": _Part(
        "a subclass of Instance", lambda c: isinstance(c, type) and issubclass(c, Instance)
    ),
    "generator": _Part("a Generator", lambda g: is_deferred(g) or hasattr(g, "source_options")),
    "objective_is_whole": _Part(
        "True, False or a function of (self, instance)",
        lambda whole: isinstance(whole, bool) or _takes(whole, ("instance",)),
        "never",
    ),
    "model_is_tested": _Part("True or False", lambda flag: isinstance(flag, bool), "never"),
    "metric_headings": _dict_of("texts", lambda text: isinstance(text, str)),
    "metric_caveats": _dict_of("texts", lambda text: isinstance(text, str)),
    "compare_seeds": _Part("a whole number above 0", _is_count),
    "stress_seconds": _Part(
        "a number above 0", lambda s: type(s) in (int, float) and s > 0, "never"
    ),
    "search_sizes": _dict_of("whole numbers above 0", _is_count),
    "paper_ranges": _dict_of("(low, high)", _is_range),
    "online_loop": _Part("a class", _is_class),
    "online_controllers": _dict_of("classes", _is_class),
    "tidy_decisions": _function("instance", "decisions"),
    "tighten_model": _function("instance", "model"),
    "solver_metrics": _function("instance", "decisions", "clock"),
    "read_instances": _function("content", "path", "settings"),
    "derive_instance": _function("other", "settings"),
    "quick_optimum": _function("instance", inherited="with the model"),
    "find_conflict": _function("instance", "method", "run", inherited="with the model"),
}


class Declaration:
    """`lineage` is the class and its parents, the nearest first."""

    def __init__(self, kind: type[Problem]) -> None:
        self.kind, self.name, self.sense = kind, kind.name, kind.sense
        self.lineage = [c for c in kind.__mro__ if issubclass(c, Problem) and c is not Problem]
        self.summary = inspect.cleandoc(vars(kind).get("__doc__") or "a problem of your own")
        self.summary = self.summary.splitlines()[0].removesuffix(".")
        self._check_functions()
        self.parameters = self._merged_parameters()
        self.tables = self._merged_tables()
        self.methods = self._merged(
            "methods", lambda m: callable(m) or _is_method(m), "function", by_name
        )
        self.plots = self._merged("plots", lambda p: callable(p) or isinstance(p, str), "function")
        self.ranges: dict[str, tuple[float, float]] = self._merged(
            "ranges", _is_range, "(low, high)"
        )
        self._check_names()
        self._check_solution()
        self.solution = kind.solution
        self._owners = {name: owner for name in PARTS if (owner := self._owner_of(name))}
        self._warn_of_misfits()

    def part(self, name: str) -> Any:
        """An optional part as its class states it, or else `Problem`'s default."""
        return vars(self._owners.get(name, Problem))[name]

    def has(self, name: str) -> bool:
        """Whether the class states an optional part, or inherits it."""
        return name in self._owners

    def states(self, name: str, kind: type | None = None) -> bool:
        """Whether the class itself, or else this parent of it, states an optional part."""
        stated = vars(kind or self.kind)
        return name in stated and PARTS[name].fits(stated[name])

    def keeps_model_for(self, name: str) -> bool:
        """Whether no variant has changed the model since an optional part was stated."""
        return name in self._owners and self._shares_model(self._owners[name])

    def owner_of_method(self, method: Any) -> Any:
        """The oldest class that lists it, or None. A variant may list a parent's method again."""
        owners = (
            owner
            for owner, stated in self._stated("methods")
            if any(method is listed for listed in by_name(stated).values())
        )
        return next(owners, None)

    def _shares_model(self, owner: type) -> bool:
        """A variant also changes the model by its sense, or by a helper that the model may use."""
        variants = self.kind.__mro__[: self.kind.__mro__.index(owner)]
        return not any(
            name in ("model", "sense")
            or (hasattr(owner, name) and not hasattr(Problem, name) and name not in _OF_ANY_CLASS)
            for variant in variants
            for name in vars(variant)
        )

    def _owner_of(self, name: str) -> type | None:
        owner = next((c for c in self.kind.__mro__ if self.states(name, c)), Problem)
        match PARTS[name].inherited:
            case "never" if owner is not self.kind:
                return None
            case "with the model" if not self._shares_model(owner):
                return None
        return None if owner is Problem else owner

    def _warn_of_misfits(self) -> None:
        """This is no error, since a class may have had the name for a purpose of its own."""
        for name, part in PARTS.items():
            if vars(self.kind).get(name) is not None and not self.states(name):
                cause = f"crowdopt does not use this '{name}', since it is not {part.wanted}"
                log.warning("%s", self.mistake(name, cause))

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
        stating = (c for c in self.lineage if attribute in vars(c) and is_users(c))
        file, line = (owner or next(stating, self.kind))._written_at
        return DefinitionError(
            f"{Path(file).name}, line {_line_of(attribute, file, line)}: {cause}"
        )

    def blame(self, attribute: str, error: InputError, cause: str | None = None) -> InputError:
        """An error that may be a slip in the class, at its line if the user can mend it there."""
        return self.mistake(attribute, cause or str(error)) if is_users(self.kind) else error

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
            if self.defines(function) and not _takes(
                inspect.getattr_static(self.kind, function), arguments
            ):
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
            if old and old != table and _is_mere_list(old):
                # A variant that has more to say about these ids needs its table.
                del tables[table.name]
                whole = table.key or set(old.key) & {getattr(c, "name", c) for c in table.columns}
                old = None if whole else replace(old, optional=table.optional)
            if old and old != table:
                columns = {column.name: column for column in (*old.columns, *table.columns)}
                complete = old.complete or table.complete
                table = replace(
                    old, columns=tuple(columns.values()), complete=complete, auxiliary=False
                )
            if cause := table.fault():
                raise self.mistake("tables", cause, owner)
            tables[table.name] = old if old and old == table else table
        if not tables:
            raise self.mistake("tables", f"{self.kind.__name__} needs tables = (Table(...), ...)")
        taken = {option.name for option in self.parameters}
        return tuple(t for t in tables.values() if not (t.name in taken and _is_mere_list(t)))

    def _merged_parameters(self) -> tuple[Option, ...]:
        options = {}
        for owner, entry in self._listed("parameters", Column | Option, 'amount("budget")'):
            if isinstance(entry, Column) and entry.kind not in ("number", "integer"):
                cause = f"the parameter '{entry.name}' must be a number or a choice"
                raise self.mistake("parameters", cause, owner)
            options[entry.name] = entry.as_option() if isinstance(entry, Column) else entry
        return tuple(options.values())

    def _merged(
        self,
        attribute: str,
        fits: Callable[[Any], bool],
        what: str,
        as_dict: Callable[[Any], Any] = lambda stated: stated,
    ) -> dict[str, Any]:
        merged = {}
        for owner, given in self._stated(attribute):
            stated = as_dict(given)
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
        for name, method in self.methods.items():
            if (name in REFERENCES and not _is_method(method)) or not re.fullmatch(
                r"[^\s,:]+", name
            ):
                rule = f"has no space, comma or colon, and is none of {', '.join(REFERENCES)}"
                more = ", unless it is a Method" if name in REFERENCES else ""
                raise self.mistake("methods", f"rename '{name}': a method's name {rule}{more}")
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


def _takes(function: Any, arguments: tuple[str, ...]) -> bool:
    """Whether a function, as it stands in a class's body, can be called with these arguments."""
    first = () if isinstance(function, staticmethod) else ("self",)
    if isinstance(function, staticmethod | classmethod):
        function = function.__func__
    elif hasattr(function, "__get__"):
        function = function.__get__(None, Problem)
    try:
        inspect.signature(function, follow_wrapped=False).bind(*first, *arguments)
    except (TypeError, ValueError):
        return False
    return True


def _is_method(entry: Any) -> bool:
    """Whether it is a `Method`, a class that this layer does not know."""
    return hasattr(entry, "solver") and not callable(entry)


def by_name(methods: Any) -> Any:
    """A `Method` has its name, so several may be given as a tuple."""
    listed = isinstance(methods, tuple | list) and methods and all(map(_is_method, methods))
    return {method.name: method for method in methods} if listed else methods


def _is_mere_list(table: Table) -> bool:
    """An auxiliary list of ids gives way to whatever a variant calls by its name."""
    return table.auxiliary and len(table.columns) == 1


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
