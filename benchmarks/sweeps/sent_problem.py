"""A problem as something that can be named by its source and sent to another machine."""

import sys
from dataclasses import dataclass
from importlib import metadata
from typing import Any, Self

from ...models.common.errors import InputError
from ...models.common.import_paths import is_installed
from ...models.common.user_code import DefinitionError, users_code
from ...models.core.definition import Definition
from ...models.registry import BUILT_IN, comes_with_crowdopt, find_problem
from .user_code import UserCode


@dataclass(frozen=True)
class SentProblem:
    """Holds no class, so a process without the user's files can unpickle it.

    `identity` joins the digest of each instance. A built-in problem has none, and no `code`.
    """

    name: str
    identity: tuple[Any, ...] = ()
    code: UserCode | None = None

    @classmethod
    def of(cls, problem: Definition) -> Self:
        if comes_with_crowdopt(problem):
            return cls(problem.name)
        kind = problem.kind
        module: Any = sys.modules.get(kind.__module__)
        names = [name for name, value in getattr(module, "__dict__", {}).items() if value is kind]
        in_a_script = any(parent.__module__ == "__main__" for parent in problem.lineage)
        if in_a_script or not names or not getattr(module, "__file__", None):
            raise InputError(
                f"{kind.__name__} cannot be sent to a sweep's workers, since it is defined in a "
                "notebook, the running script or a function; move it to the top level of a file "
                'of its own, and give that, as in problem="my_problem.py"'
            )
        code = UserCode.of(module, names[0])
        releases = _releases(module.__name__) if is_installed(module.__file__) else []
        return cls(problem.name, (code.attribute, code.fingerprints, releases), code)

    def load(self) -> Definition:
        if self.code is None:
            return BUILT_IN[self.name]
        with users_code(f"loading the problem '{self.name}'", DefinitionError):
            kind = self.code.load()
        return find_problem(kind)


def _releases(module: str) -> list[str]:
    """They stand for the rest of an installed package, whose source is not followed."""
    names = metadata.packages_distributions().get(module.partition(".")[0], ())
    return sorted({f"{name} {metadata.version(name)}" for name in names})
