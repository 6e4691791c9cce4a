"""One run as something that can be named by its contents and sent to another machine."""

import ast
import hashlib
import json
import pickle
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.metadata import version
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any, Self

import cloudpickle

from ...instances.files.table_sets import list_folder
from ...instances.files.text import read_bytes
from ...instances.generating import generate_with
from ...instances.reading import read_with
from ...models.instance import Instance
from ...solvers.method import Method
from ...solvers.registry import find_method
from ...solvers.solving import Settings
from ...solvers.user_method import from_function, users_code

REFERENCE = "(reference)"


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:24]


def content_digest(path: Path) -> str:
    files = list_folder(path) if path.is_dir() else [path]
    return digest(
        [
            (path.is_dir() and file.name, hashlib.sha256(read_bytes(file)).hexdigest())
            for file in files
        ]
    )


@cache
def our_version() -> str:
    return version("crowdopt")


@dataclass(frozen=True)
class Recipe:
    """How to get an instance: from a `file`, from a generator, or already `packed`."""

    key: str
    name: str
    problem: str
    settings: Mapping[str, Any]
    file: str | None = None
    seed: int = 0
    source: Path | None = None
    packed: bytes | None = None

    def build(self) -> Instance:
        if self.packed is not None:
            return pickle.loads(self.packed)
        if self.file is not None:
            return read_with(self.file, self.settings)[0]
        return generate_with(self.problem, self.settings, self.seed, self.source, self.name)

    def portable(self) -> Self:
        """A recipe that needs no file."""
        needs_files = self.file or self.source
        return (
            replace(self, packed=pickle.dumps(self.build()), source=None) if needs_files else self
        )


@dataclass(frozen=True)
class Algorithm:
    """A built-in method by name, or a user's function with its code and a digest of its source."""

    name: str
    source_digest: str = ""
    code: bytes | None = None

    @classmethod
    def of_function(cls, name: str, function: Callable[..., Any], module: ModuleType) -> Self:
        modules = _own_modules(module)
        for own in modules:
            cloudpickle.register_pickle_by_value(own)
        try:
            with users_code(f"packing {name}"):
                code = cloudpickle.dumps(function)
        finally:
            for own in modules:
                cloudpickle.unregister_pickle_by_value(own)
        sources = sorted(content_digest(Path(str(own.__file__))) for own in modules)
        return cls(name, digest(name.rpartition(":")[2], sources), code)

    def method(self, problem: str) -> Method:
        if self.code is None:
            return find_method(problem, self.name)
        with users_code(f"unpacking {self.name}"):
            return from_function(pickle.loads(self.code), self.name)


def _own_modules(module: ModuleType) -> list[ModuleType]:
    """The module, and those that it uses from its own folder or package."""
    depth = module.__name__.count(".")
    folder, found = Path(str(module.__file__)).parents[depth and depth - 1], [module]
    for current in found:
        for used in _modules_imported(current):
            file = Path(getattr(used, "__file__", None) or "/")
            inside = (
                file.is_relative_to(folder)
                and "site-packages" not in file.relative_to(folder).parts
            )
            if (
                inside
                and file.suffix == ".py"
                and used not in found
                and not used.__name__.startswith("crowdopt.")
            ):
                found.append(used)
    return found


def _modules_imported(module: ModuleType) -> Iterable[ModuleType]:
    """Found in the source, because an imported constant does not know where it came from."""
    for node in ast.walk(ast.parse(read_bytes(Path(str(module.__file__))))):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and (module.__package__ or not node.level):
            parent = resolve_name("." * node.level + (node.module or ""), module.__package__)
            names = [parent, *(f"{parent}.{alias.name}" for alias in node.names)]
        yield from (sys.modules[name] for name in names if name in sys.modules)


@dataclass(frozen=True)
class Task:
    recipe: Recipe
    algorithm: Algorithm
    options: Mapping[str, Any]
    settings: Settings
    watchdog: float
    keep_solution: bool

    @cached_property
    def key(self) -> str:
        """Changes with anything that could change the result, and with nothing else."""
        method = self.algorithm.source_digest or self.algorithm.name
        return digest(our_version(), self.recipe.key, method, self.options, vars(self.settings))
