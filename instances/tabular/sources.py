"""A source is a file, a folder, an archive or a DataFrame: its files, and how they were read."""

import gzip
import logging
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any, Literal, Self

import pandas as pd

from ...models.common import limits
from ...models.common.errors import InputError
from .foreign import foreign_format
from .parquet import Parquet, is_parquet
from .text import opening_bytes, opening_text, require_readable
from .workbook import SUFFIXES, is_workbook

log = logging.getLogger("crowdopt")

Kind = Literal["traces", "checkins", "readings"]

TABLE_FILES = (".csv", ".tsv", ".txt", *SUFFIXES)
OTHER_TABLE_FILES = (".parquet", ".geojson")
MOST_FILES = 100_000
# GeoLife unpacks to 1.7 GB. Each file is held to the limit of a file as well.
UNPACKED_BYTES = 2_000_000_000
_DEEPEST_ARCHIVE = 2
_BLOCK = 1 << 20
_GEOJSON = re.compile(
    r'\s*\{(?!.*"problem"\s*:).*"type"\s*:\s*"(?:FeatureCollection|Feature|Point)"', re.S
)
_DAMAGED = (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError)


@dataclass(frozen=True, eq=False)
class File:
    """`name` is its path within the source, and `where` what messages call it."""

    content: Path | pd.DataFrame
    name: PurePosixPath
    where: str

    @classmethod
    def of(cls, source: Any) -> Self:
        """A path or a DataFrame as it is, with nothing unpacked."""
        if isinstance(source, pd.DataFrame):
            return cls(source, PurePosixPath("table"), "the source table")
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"expected a path or a DataFrame, but got a {type(source).__name__}")
        path = Path(source)
        return cls(path, PurePosixPath(path.name), str(path))

    @cached_property
    def _opening(self) -> bytes:
        if isinstance(self.content, pd.DataFrame) or is_workbook(self.content):
            return b""
        return opening_bytes(self.content)

    @cached_property
    def parquet(self) -> Parquet | None:
        if isinstance(self.content, Path) and is_parquet(self.name.suffix, self._opening):
            return Parquet(self.content, self.where)
        return None

    @cached_property
    def head(self) -> str:
        """The first few thousand characters of text, with plain line ends, or Parquet's header."""
        return ",".join(self.parquet.names) if self.parquet else opening_text(self._opening)

    @property
    def is_geojson(self) -> bool:
        return _GEOJSON.match(self.head) is not None

    @property
    def foreign(self) -> str | None:
        """Why the file is not read, if it has a format that is known and is no table."""
        return None if self.parquet or self.is_geojson else foreign_format(self._opening, self.head)


@dataclass(frozen=True)
class Source:
    """`single` tells one file, packed or not, from a collection that may hold only one."""

    where: str
    files: list[File]
    single: bool


@dataclass(frozen=True)
class LeftOut:
    """Such as 3 `rows` (the unit) `at latitude 0, longitude 0` (why)."""

    count: int
    unit: str
    why: str

    def __str__(self) -> str:
        unit = self.unit.removesuffix("s") if self.count == 1 else self.unit
        return f"{self.count:,} {unit} {self.why}"


@dataclass
class ReadReport:
    """`layout` is a known layout's name, or `table`. `rows` counts them before any is left out.

    `columns` says which column plays each part, and `choices` which ones could, where several fit.
    """

    where: str
    kind: Kind
    layout: str = "table"
    files: int = 1
    rows: int = 0
    columns: dict[str, str] = field(default_factory=dict)
    choices: dict[str, list[str]] = field(default_factory=dict)
    left_out: list[LeftOut] = field(default_factory=list)

    def leave_out(self, count: int, unit: str, why: str) -> None:
        """Records it and warns of it, unless the count is 0."""
        if count:
            self.left_out.append(LeftOut(int(count), unit, why))
            log.warning("%s: left out %s", self.where, self.left_out[-1])


@contextmanager
def opened(source: Any) -> Iterator[Source]:
    """The source's files in order of name. Unpacked ones last as long as the `with` block."""
    whole = File.of(source)
    if isinstance(path := whole.content, pd.DataFrame):
        yield Source(whole.where, [whole], True)
        return
    if path.is_dir():
        files = [File(p, PurePosixPath(*p.relative_to(path).parts), str(p)) for p in walk(path)]
        # Tables often lie beside the archive that they came out of.
        files = _without_unpacked(files)
    else:
        require_readable(path)
        files = [whole]
    with TemporaryDirectory(prefix="crowdopt-") as folder:
        unpacker = _Unpacker(Path(folder), str(path))
        files = sorted((f for file in files for f in unpacker.files(file)), key=lambda f: f.name)
        yield Source(str(path), files, len(files) == 1 and not path.is_dir())


def walk(folder: Path) -> list[Path]:
    """The files in and below a folder by name, but for hidden ones. Links to folders are not."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: {str(error.strerror).lower()}")

    found: list[Path] = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not _is_hidden(name)]
        found += [p for n in names if not _is_hidden(n) and (p := Path(parent, n)).is_file()]
        limits.require_at_most(MOST_FILES, len(found), f"{folder}: files")
    return sorted(found)


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "~$")) or name == "__MACOSX"


def _is_tar(file: File) -> bool:
    return file.name.name.lower().endswith((".tar", ".tar.gz", ".tgz"))


def _without_unpacked(files: list[File]) -> list[File]:
    """Drops each archive whose content lies beside it under the archive's name."""
    present = {name for file in files for name in (file.name, *file.name.parents)}

    def unpacked(file: File) -> bool:
        packed = file.name.suffix.lower() in (".zip", ".gz") or _is_tar(file)
        return packed and file.name.with_name(file.name.stem.removesuffix(".tar")) in present

    return [file for file in files if not unpacked(file)]


class _Unpacker:
    """Members are stored under numbers, so no name in an archive decides where bytes go."""

    def __init__(self, folder: Path, where: str) -> None:
        self._folder, self._where = folder, where
        self._count = self._bytes = 0

    def files(self, file: File, depth: int = 0) -> Iterator[File]:
        path, suffix = file.content, file.name.suffix.lower()
        if isinstance(path, pd.DataFrame) or not (suffix in (".zip", ".gz") or _is_tar(file)):
            yield file
            return
        if depth > _DEEPEST_ARCHIVE:
            raise InputError(f"{file.where}: archives are nested too deeply; unpack it first")
        require_readable(path)
        log.info("unpacking %s", file.where)
        unpack = self._tar if _is_tar(file) else self._zip if suffix == ".zip" else self._gzip
        try:
            members = list(unpack(file, path))
        except InputError:
            raise
        except (*_DAMAGED, zipfile.BadZipFile, tarfile.TarError) as error:
            cause = "it needs a password" if "password" in str(error) else str(error)
            raise InputError(f"{file.where}: the archive cannot be unpacked: {cause}") from None
        for member in members:
            yield from self.files(member, depth + 1)

    def _gzip(self, file: File, path: Path) -> Iterator[File]:
        with gzip.open(path) as stream:
            yield self._store(stream, file.name.with_suffix(""), file.where)

    def _zip(self, file: File, path: Path) -> Iterator[File]:
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                if named := self._admit(file, member.filename, member.file_size, member.is_dir()):
                    with archive.open(member) as stream:
                        yield self._store(stream, *named)

    def _tar(self, file: File, path: Path) -> Iterator[File]:
        with tarfile.open(path) as archive:
            for member in archive:
                named = self._admit(file, member.name, member.size, not member.isfile())
                if not named:
                    # Passing over a member unpacks it all the same.
                    self._add(member.size)
                elif stream := archive.extractfile(member):
                    yield self._store(stream, *named)

    def _admit(
        self, archive: File, name: str, size: int, skipped: bool
    ) -> tuple[PurePosixPath, str] | None:
        """A member's name and what messages call it, unless it is to be passed over."""
        self._count += 1
        limits.require_at_most(MOST_FILES, self._count, f"{self._where}: files")
        parts = [p for p in name.replace("\\", "/").split("/") if p not in ("", ".", "..")]
        where = "/".join((archive.where, *parts))
        limits.require_at_most(limits.FILE_BYTES, size, f"{where}: unpacked bytes")
        if skipped or not parts or any(map(_is_hidden, parts)):
            return None
        return archive.name.parent.joinpath(*parts), where

    def _add(self, size: int) -> None:
        self._bytes += size
        limits.require_at_most(UNPACKED_BYTES, self._bytes, f"{self._where}: unpacked bytes")

    def _store(self, stream: IO[bytes] | gzip.GzipFile, name: PurePosixPath, where: str) -> File:
        self._count += isinstance(stream, gzip.GzipFile)
        path = self._folder / f"{self._count}{name.suffix if is_workbook(Path(name.name)) else ''}"
        with path.open("wb") as copy:
            # Counted as they come, since an archive can lie about its sizes.
            while block := stream.read(_BLOCK):
                size = copy.tell() + len(block)
                limits.require_at_most(limits.FILE_BYTES, size, f"{where}: unpacked bytes")
                self._add(len(block))
                copy.write(block)
        return File(path, name, where)
