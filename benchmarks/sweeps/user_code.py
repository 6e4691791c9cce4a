"""A user's code as the text of its modules, so that what runs is what was named and sent."""

import ast
import hashlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from ...instances.tabular.text import read_bytes
from ...models.common.import_paths import importing_from, is_installed
from ...models.common.user_code import Source, folder_of, import_users_module, serve


@dataclass(frozen=True)
class UserCode:
    """`sources` holds the attribute's module, and all that it imports but installed libraries."""

    module: str
    attribute: str
    sources: Mapping[str, Source]
    search_path: tuple[str, ...]

    @classmethod
    def of(cls, module: ModuleType, attribute: str) -> Self:
        name, file = module.__name__, module.__file__
        spec = module.__spec__ or ModuleSpec(name, None, origin=file)
        sources: dict[str, Source] = {}
        waiting = [(name, spec)] if str(file).endswith(".py") else []
        beside = folder_of(module)
        with importing_from(beside):
            for name, spec in waiting:
                if name not in sources:
                    sources[name] = source = _source_of(spec)
                    for imported in (name, *_imports(source.text, spec.parent)):
                        waiting += _own_specs(imported, beside, skip=module.__name__)
            return cls(module.__name__, attribute, sources, tuple(sys.path))

    @property
    def fingerprints(self) -> list[str]:
        """Of the texts alone, so that a project can be moved."""
        return sorted(hashlib.sha256(source.text).hexdigest() for source in self.sources.values())

    def clashes(self, other: Self) -> list[str]:
        """The names under which the two import different modules."""
        return [name for name, own in self.sources.items() if other.sources.get(name, own) != own]

    def load(self) -> Any:
        """In a worker: imports from the text that was sent, whatever the files hold by now."""
        serve(self.sources)
        sys.path += [folder for folder in self.search_path if folder not in sys.path]
        return getattr(import_users_module(self.module), self.attribute)


def serve_together(*codes: UserCode | None) -> None:
    """Served one by one, the second could clear out the first with an earlier task's modules."""
    if sources := {name: own for code in codes if code for name, own in code.sources.items()}:
        serve(sources)


def _source_of(spec: ModuleSpec) -> Source:
    folders = spec.submodule_search_locations
    text = read_bytes(Path(spec.origin)) if spec.origin else b""
    return Source(text, spec.origin, None if folders is None else tuple(folders))


def _imports(text: bytes, package: str | None) -> Iterator[str]:
    """Found in the source, which also shows the imports inside functions."""
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    parent = resolve_name("." * node.level + (node.module or ""), package)
                    yield from (f"{parent}.{alias.name}" for alias in node.names)


def _own_specs(dotted: str, beside: Path | None, skip: str) -> Iterator[tuple[str, ModuleSpec]]:
    """The user's modules along a dotted name, found without importing any."""
    name, *parts = dotted.split(".")
    if name == "crowdopt" or dotted == skip == name:
        return
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return
    if beside and _is_own(spec):
        # Another function's folder may hold a module of the same name.
        spec = PathFinder.find_spec(name, [str(beside)]) or spec
    while spec is not None and _is_own(spec):
        yield name, spec
        if not parts or not spec.submodule_search_locations:
            return
        name += f".{parts[0]}"
        # By its last part alone, since the parent packages need not be imported.
        spec = PathFinder.find_spec(parts.pop(0), list(spec.submodule_search_locations))
        if spec is not None:
            spec.name = name


def _is_own(spec: ModuleSpec | None) -> bool:
    if spec is None or not (spec.origin or ".py").endswith(".py"):
        return False
    places = [spec.origin] if spec.origin else spec.submodule_search_locations or ()
    return not any(map(is_installed, places))
