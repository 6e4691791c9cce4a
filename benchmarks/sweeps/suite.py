"""A suite's TOML file, checked. docs/sweeps.md describes its keys."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...instances.tabular.text import read_text
from ...models.common.errors import InputError, quoted, unknown_name
from ...models.common.options import Option, require_known, resolve, select
from ...models.common.output import PathLike
from ...solvers.core.solving import CONFIRM

_BUILT_IN = Path(__file__).parents[1] / "suites"
_MOST_SEEDS = 100_000

RUN_KEYS = (
    Option("time_limit", float, 60.0, "seconds for each run", minimum=0),
    Option("backend", str, "highs", "the MILP back end"),
    Option("threads", int, 1, "threads for each run", minimum=1, maximum=1024),
    CONFIRM,
)
_SHARED_KEYS = (
    *RUN_KEYS,
    Option("seeds", object, 1, "the seeds of randomised methods"),
    Option("reference", str, "auto", "what gaps are measured against", ("auto", "bound", "none")),
    Option("watchdog", float, None, "seconds after which a run counts as hung", positive=True),
    Option("solutions", bool, True, "whether solutions are stored"),
    Option("methods", object, None, "the methods"),
    Option("problem", object, None, "the file that defines a problem of your own"),
    Option("data", object, None, "other files that the runs read"),
)
_GROUP_KEYS = (
    "name",
    "about",
    "files",
    "generate",
    "from",
    "instance_seeds",
    "set",
    "grid",
    "metrics",
    "published",
)


@dataclass(frozen=True)
class Group:
    """One experiment. `shared` holds the keys that it may inherit from the suite."""

    name: str
    about: str
    problem: str | None
    data: list[str]
    files: list[str]
    generate: str | None
    source: str | None
    instance_seeds: list[int]
    fixed: dict[str, Any]
    grid: dict[str, list[Any]]
    methods: list[dict[str, Any]] | None
    seeds: list[int]
    metrics: list[str]
    published: str | None
    shared: dict[str, Any]


@dataclass(frozen=True)
class Suite:
    name: str
    about: str
    path: Path
    groups: list[Group]


def built_in_suites() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def read_suite(suite: PathLike) -> Suite:
    path = Path(suite)
    if not path.is_file() and str(suite) in built_in_suites():
        path = _BUILT_IN / f"{suite}.toml"
    elif not path.is_file() and not path.suffix:
        raise unknown_name("suite", suite, built_in_suites())
    try:
        document = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid TOML: {error}") from None
    # A suite of one group may be written without [[group]].
    tables = document.pop("group", None)
    groups = []
    for number, table in enumerate(_typed(tables, list, f"{path}: group") or [{}], start=1):
        try:
            own = document if tables is None else _typed(table, dict, "a group")
            at_the_top = ["name", "about", *(option.name for option in _SHARED_KEYS)]
            require_known(document if tables else (), at_the_top, "key")
            groups.append(_group({**select(_SHARED_KEYS, document), **own}, f"group {number}"))
        except InputError as error:
            raise InputError(f"{path}, group {number}: {error}") from None
    if len({group.name for group in groups}) < len(groups):
        raise InputError(f"{path}: two groups have the same name")
    about = _typed(document.get("about", ""), str, f"{path}: about") if tables else ""
    return Suite(str(document.get("name", path.stem)), about, path, groups)


def _group(table: Mapping[str, Any], default_name: str) -> Group:
    require_known(table, [*_GROUP_KEYS, *(option.name for option in _SHARED_KEYS)], "key")
    if ("files" in table) == ("generate" in table):
        raise InputError("give either files or generate")
    shared = resolve(_SHARED_KEYS, select(_SHARED_KEYS, table), "key")
    grid = _typed(table.get("grid"), dict, "grid") or {}
    for name, values in grid.items():
        if not _typed(values, list, f"grid.{name}"):
            raise InputError(f"grid.{name} has no values")
    methods = _typed(shared["methods"], list, "methods")
    return Group(
        name=str(table.get("name", default_name)),
        about=_typed(table.get("about", ""), str, "about"),
        problem=_typed(shared["problem"], str, "problem"),
        data=_texts(shared["data"] or [], "data"),
        files=_texts(table.get("files", []), "files"),
        generate=_typed(table.get("generate"), str, "generate"),
        source=_typed(table.get("from"), str, "from"),
        instance_seeds=_seeds(table.get("instance_seeds", 1), "instance_seeds"),
        fixed=_typed(table.get("set"), dict, "set") or {},
        grid=grid,
        methods=None if methods is None else _labelled([_method(entry) for entry in methods]),
        seeds=_seeds(shared["seeds"], "seeds"),
        metrics=_texts(table.get("metrics", []), "metrics"),
        published=_typed(table.get("published"), str, "published"),
        shared=shared,
    )


def _method(entry: Any) -> dict[str, Any]:
    table = {"method": entry} if isinstance(entry, str) else _typed(entry, dict, "a method")
    require_known(
        table, ["method", "label", "set", *(option.name for option in RUN_KEYS)], "method key"
    )
    if not _typed(table.get("method"), str, "method"):
        raise InputError("a method's table needs the key 'method'")
    return {**table, "set": _typed(table.get("set"), dict, "set") or {}}


def _labelled(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A method that is listed several times is told apart by its settings."""
    names, labelled = [entry["method"] for entry in entries], {}
    for entry in entries:
        own = select(RUN_KEYS, entry) | entry["set"] if names.count(entry["method"]) > 1 else {}
        words = [entry["method"], *(f"{key}={value}" for key, value in own.items())]
        label = str(entry.get("label", " ".join(words)))
        if label in labelled:
            raise InputError(f"two methods are called {quoted(label)}; give each its own label")
        labelled[label] = entry | {"label": label}
    return list(labelled.values())


def _typed(value: Any, kind: type, what: str) -> Any:
    if value is not None and not isinstance(value, kind):
        raise InputError(f"{what} must be {({list: 'a list', dict: 'a table', str: 'text'})[kind]}")
    return value


def _texts(value: Any, what: str) -> list[str]:
    return [
        _typed(item, str, what)
        for item in ([value] if isinstance(value, str) else _typed(value, list, what))
    ]


def _seeds(value: Any, what: str) -> list[int]:
    """A count, or a list."""
    if isinstance(value, list) and value:
        seed = Option(what, int, 0, "", minimum=0, maximum=2**31 - 1)
        return list(dict.fromkeys(int(seed.parse(item)) for item in value))
    return list(range(Option(what, int, 1, "", minimum=1, maximum=_MOST_SEEDS).parse(value)))
