"""Which problems there are: the built-in ones, installed ones, and those in a user's file."""

import logging
import os
from collections.abc import Sequence
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from .common.errors import InputError, quoted, unknown_name
from .common.user_code import DefinitionError, load_module, users_code
from .core.definition import Definition, definition_of
from .core.problem import Problem
from .gap import Gap
from .office import Office
from .once import Once
from .poc import Poc
from .pstasker import Pstasker
from .slot import Slot
from .sparse import Sparse

BUILT_IN: dict[str, Definition] = {
    kind.name: definition_of(kind) for kind in (Gap, Office, Slot, Once, Poc, Pstasker, Sparse)
}
ENTRY_POINTS = "crowdopt.problems"

# A name, "file.py", "file.py:Name", "package.module:Name", or the class itself.
ProblemLike = str | os.PathLike[str] | type[Problem] | Problem | Definition

log = logging.getLogger("crowdopt")


def find_problem(problem: ProblemLike) -> Definition:
    """The one problem that a user has named. This may run the user's code."""
    first, *others = find_problems(problem)
    if others:
        names = ", ".join(found.kind.__name__ for found in (first, *others))
        fix = f"choose one, as in {problem}:{first.kind.__name__}"
        raise InputError(f"{problem} has several problems ({names}); {fix}")
    return first


def find_problems(problem: ProblemLike) -> list[Definition]:
    """As `find_problem`, but a file without `:Name` gives all that it defines."""
    if isinstance(problem, Definition):
        return [problem]
    if not isinstance(problem, str | os.PathLike):
        return [_checked(problem, "the problem")]
    spec = os.fspath(problem)
    if spec.endswith(".py"):
        return [_checked(kind, spec) for kind in _defined_in(spec)]
    location, _, name = spec.rpartition(":")
    if not location:
        return [problem_named(spec, "or a file such as my_problem.py")]
    kinds = _defined_in(location, imported_too=True)
    for kind in kinds:
        if name in (kind.__name__, kind.name):
            return [_checked(kind, spec)]
    raise unknown_name(f"problem in {location}:", name, (kind.__name__ for kind in kinds))


def problem_named(name: object, otherwise: str) -> Definition:
    """A built-in or installed problem. Whatever the name, no other code is run."""
    key = str(name).strip().lower()
    if key in BUILT_IN:
        return BUILT_IN[key]
    if key in (installed := _installed()):
        return _load_installed(installed[key])
    error = unknown_name("problem", name, [*BUILT_IN, *installed])
    raise InputError(f"{str(error).removesuffix('.')}, {otherwise}.")


def comes_with_crowdopt(problem: Definition) -> bool:
    """Whether every process finds the problem by its name, without loading anyone's code."""
    return BUILT_IN.get(problem.name) is problem


def known_problems() -> list[Definition]:
    """The built-in problems, and the installed ones that load."""
    found = list(BUILT_IN.values())
    for entry in _installed().values():
        try:
            found.append(_load_installed(entry))
        except InputError as error:
            log.warning("%s", error)
    return found


def problem_for_file(stated: object, offered: Sequence[Definition]) -> Definition:
    """The problem that reads a file which names `stated`. A variant may read its parent's file."""
    if not offered:
        return problem_named(stated, "or give the file that defines it: --problem FILE.py")
    key = str(stated).strip().lower()
    fitting = [d for d in offered if d.name == key] or [
        d for d in offered if key in (parent.name for parent in d.lineage)
    ]
    names = " or ".join(quoted(d.name) for d in fitting or offered)
    if not fitting:
        raise InputError(f"this is an instance of {quoted(stated)}, not of {names}")
    if len(fitting) > 1:
        raise InputError(f"this can be read as {names}; choose one with --problem FILE.py:Name")
    return fitting[0]


def _installed() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=ENTRY_POINTS)}


def _load_installed(entry: EntryPoint) -> Definition:
    what = f"the installed problem '{entry.name}' ({entry.value})"
    with users_code(what, DefinitionError):
        kind = entry.load()
    found = _checked(kind, what)
    if found.name != entry.name:
        raise found.mistake("name", f"its entry point is '{entry.name}'; use one name for both")
    return found


def _defined_in(location: str, imported_too: bool = False) -> list[type[Problem]]:
    module = load_module(location)
    kinds = [
        value
        for name, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Problem) and value is not Problem
        if imported_too or (value.__module__ == module.__name__ and not name.startswith("_"))
    ]
    if not kinds:
        fix = "write a class that derives from crowdopt.models.Problem"
        raise InputError(f"{location} defines no problem; {fix}")
    return list(dict.fromkeys(kinds))


def _checked(problem: Any, what: str) -> Definition:
    kind = type(problem) if isinstance(problem, Problem) else problem
    if not (isinstance(kind, type) and issubclass(kind, Problem)) or kind is Problem:
        raise InputError(f"{what} must be a name, a file or a Problem, not {quoted(problem)}")
    found = definition_of(kind)
    if BUILT_IN.get(found.name, found) is not found:
        cause = f"'{found.name}' is a built-in problem; give yours a name of its own"
        raise found.mistake("name", cause)
    return found
