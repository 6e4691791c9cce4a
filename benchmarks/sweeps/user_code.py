"""A user's code as the text of its modules, so that what runs is what was named and sent."""

import ast
import hashlib
import linecache
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import decode_source, find_spec, resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from ...instances.tabular.text import read_bytes
from ...models.common.import_paths import hide_from_libraries, is_installed, users_folders


@dataclass(frozen=True)
class Source:
    """One module. A package has `folders`, and may have no file."""

    text: bytes
    file: str | None
    folders: tuple[str, ...] | None = None

    @classmethod
    def of(cls, spec: ModuleSpec) -> Self:
        folders = spec.submodule_search_locations
        text = read_bytes(Path(spec.origin)) if spec.origin else b""
        return cls(text, spec.origin, None if folders is None else tuple(folders))


@dataclass(frozen=True)
class UserCode:
    """`sources` holds the attribute's module, and all that it imports but installed libraries."""

    module: str
    attribute: str
    sources: Mapping[str, Source]
    search_path: tuple[str, ...]
    users_folders: frozenset[str]

    @classmethod
    def of(cls, module: ModuleType, attribute: str) -> Self:
        name, file = module.__name__, module.__file__
        spec = module.__spec__ or ModuleSpec(name, None, origin=file)
        sources: dict[str, Source] = {}
        waiting = [(name, spec)] if str(file).endswith(".py") else []
        beside = str(Path(str(file)).parent) if module.__spec__ is None else None
        for name, spec in waiting:
            if name not in sources:
                sources[name] = source = Source.of(spec)
                for imported in (name, *_imports(source.text, spec.parent)):
                    waiting += _own_specs(imported, beside, skip=module.__name__)
        return cls(module.__name__, attribute, sources, tuple(sys.path), frozenset(users_folders()))

    @property
    def fingerprints(self) -> list[str]:
        """Of the texts alone, so that a project can be moved."""
        return sorted(hashlib.sha256(source.text).hexdigest() for source in self.sources.values())

    def clashes(self, other: Self) -> list[str]:
        """The names under which the two import different modules."""
        return [name for name, own in self.sources.items() if other.sources.get(name, own) != own]

    def load(self) -> Any:
        """Imports from the text that was sent, whatever the files hold by now."""
        _importer.serve(self.sources)
        hide_from_libraries(self.users_folders)
        sys.path += [folder for folder in self.search_path if folder not in sys.path]
        return getattr(import_module(self.module), self.attribute)


def serve_together(*codes: UserCode | None) -> None:
    """Served one by one, the second could clear out the first with an earlier task's modules."""
    if sources := {name: own for code in codes if code for name, own in code.sources.items()}:
        _importer.serve(sources)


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


def _own_specs(dotted: str, beside: str | None, skip: str) -> Iterator[tuple[str, ModuleSpec]]:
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
        spec = PathFinder.find_spec(name, [beside]) or spec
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


class _Importer:
    """A finder and loader for the modules that have been sent to this process."""

    def __init__(self) -> None:
        self._sources: dict[str, Source] = {}

    def serve(self, sources: Mapping[str, Source]) -> None:
        if any(self._sources.get(name, source) != source for name, source in sources.items()):
            for name in self._sources:
                sys.modules.pop(name, None)
            self._sources.clear()
        self._sources |= sources
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: Any, target: Any = None, /) -> ModuleSpec | None:
        if (source := self._sources.get(name)) is None:
            return None
        loader: Any = self
        spec = ModuleSpec(name, loader, origin=source.file)
        spec.has_location = source.file is not None
        spec.submodule_search_locations = None if source.folders is None else [*source.folders]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        source = self._sources[module.__name__]
        if source.file:
            # Tracebacks and `inspect` need the lines, also on a machine without the file.
            lines = decode_source(source.text).splitlines(keepends=True)
            linecache.cache[source.file] = (len(source.text), None, lines, source.file)
            exec(compile(source.text, source.file, "exec"), vars(module))


_importer = _Importer()
