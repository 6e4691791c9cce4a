"""One run as something that can be named by its contents and sent to another machine."""

import hashlib
import io
import json
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from ...instances.formats.reading import read_with
from ...instances.generators.generating import generate_with
from ...instances.tabular.sources import walk
from ...instances.tabular.text import read_bytes
from ...models.common.user_code import users_code
from ...models.core.definition import Definition
from ...models.core.instance import Instance
from ...solvers.core.method import Method
from ...solvers.core.registry import find_method
from ...solvers.core.solving import Settings
from ...solvers.core.user_method import from_function
from .sent_problem import SentProblem
from .user_code import UserCode

# Both are `exact`, or `bound` where that is refused. The first is `bound` where it is slow, too.
REFERENCE, LISTED_REFERENCE = "(reference)", "(listed reference)"


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:24]


def content_digest(path: Path) -> str:
    files = walk(path) if path.is_dir() else [path]
    return digest(
        [
            (
                path.is_dir() and file.relative_to(path).as_posix(),
                hashlib.sha256(read_bytes(file)).hexdigest(),
            )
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
    problem: SentProblem
    settings: Mapping[str, Any]
    file: str | None = None
    seed: int = 0
    source: Path | None = None
    packed: bytes | None = None

    def build(self, problem: Definition) -> Instance:
        if self.packed is not None:
            return _Unpacker(self.packed, problem).load()
        if self.file is not None:
            return read_with(self.file, self.settings, [problem])[0]
        return generate_with(problem, self.settings, self.seed, self.source, self.name)

    def portable(self, problem: Definition) -> Self:
        """A recipe that needs no file."""
        if not (self.file or self.source):
            return self
        _Packer(packed := io.BytesIO()).dump(self.build(problem))
        return replace(self, packed=packed.getvalue(), source=None)


class _Packer(pickle.Pickler):
    """Leaves out the instance's problem, which travels as source."""

    def persistent_id(self, obj: Any) -> str | None:
        return "problem" if isinstance(obj, Definition) else None


class _Unpacker(pickle.Unpickler):
    def __init__(self, packed: bytes, problem: Definition) -> None:
        super().__init__(io.BytesIO(packed))
        self._problem = problem

    def persistent_load(self, pid: Any) -> Definition:
        return self._problem


@dataclass(frozen=True)
class Algorithm:
    """A problem's method by name, or a user's function with its code and its source's digest."""

    name: str
    source_digest: str = ""
    code: UserCode | None = None

    @classmethod
    def of_function(cls, name: str, module: ModuleType) -> Self:
        code = UserCode.of(module, name.rpartition(":")[2])
        return cls(name, digest(code.attribute, code.fingerprints or name), code)

    def method(self, problem: Definition) -> Method:
        if self.code is None:
            return find_method(problem, self.name)
        with users_code(f"loading {self.name}"):
            return from_function(self.code.load(), self.name)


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
        # Runs stored without the setting `confirm` keep their keys.
        settings = {k: v for k, v in vars(self.settings).items() if (k, v) != ("confirm", "auto")}
        return digest(our_version(), self.recipe.key, method, self.options, settings)
