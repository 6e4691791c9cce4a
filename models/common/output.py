"""Writes files and folders whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def atomically(path: PathLike) -> Iterator[Path]:
    """Yields a scratch path, which takes the place of `path` once it is written."""
    target = Path(os.path.realpath(path))
    scratch = _beside(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        if scratch.is_dir():
            _swap_folder(scratch, target)
        elif Path(path).exists() and not (target.is_file() or target.is_dir()):
            raise OSError("it is not a regular file")
        else:
            _flush(scratch)
            scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {str(error.strerror or error).lower()}") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        with suppress(OSError):
            scratch.unlink()


def write_file(path: PathLike, data: bytes) -> None:
    with atomically(path) as scratch:
        scratch.write_bytes(data)


def write_folder(path: PathLike, files: Mapping[str, bytes]) -> None:
    """Replaces the folder with one that holds these files."""
    with atomically(path) as scratch:
        scratch.mkdir()
        for name, data in files.items():
            (scratch / name).write_bytes(data)
            _flush(scratch / name)


def _beside(target: Path) -> Path:
    return target.parent / f".partial-{uuid.uuid4().hex[:12]}{target.suffix}"


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _swap_folder(scratch: Path, target: Path) -> None:
    old = _beside(target)
    if target.is_dir():
        target.rename(old)
    try:
        scratch.rename(target)
    except OSError:
        if old.exists():
            old.rename(target)
        raise
    shutil.rmtree(old, ignore_errors=True)
