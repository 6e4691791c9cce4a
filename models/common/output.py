"""Writes files and folders whole or not at all."""

import os
import shutil
import stat
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError

PathLike = str | os.PathLike[str]


def require_writable(path: PathLike, *, folder: bool = False) -> None:
    """Refuses a path at which no file can be written, or with `folder`, none inside it.

    Call it before the work whose result goes there. It tries, since permissions do not tell
    everything, and it leaves nothing behind.
    """
    if "\0" in str(path):
        raise InputError(f"cannot write {str(path)!r}: a name cannot hold a null character")
    with _writing(path):
        target = Path(os.path.realpath(path))
        # `path` comes first, since a link such as /dev/stdout may lead to no real path.
        found = next(p for p in (Path(path), *target.parents) if _exists(p))
        if found == Path(path):
            _require_kind(found, folder)
            found = target if folder else target.parent
        elif not found.is_dir():
            raise OSError(f"{found.name} is a file and not a folder")
        trial = _beside(found / "trial")
        try:
            file = trial / target.relative_to(found) / ("file" if folder else "")
            file.parent.mkdir(parents=True)
            file.write_bytes(b"\n")
        finally:
            shutil.rmtree(trial, ignore_errors=True)


@contextmanager
def atomically(path: PathLike) -> Iterator[Path]:
    """Yields a scratch path, which takes the place of `path` once it is written."""
    target = Path(os.path.realpath(path))
    scratch = _beside(target)
    try:
        with _writing(path):
            target.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            if scratch.is_dir():
                _swap_folder(scratch, target)
            elif Path(path).exists() and not (target.is_file() or target.is_dir()):
                raise OSError("it is not a regular file")
            else:
                _flush(scratch)
                scratch.replace(target)
    finally:
        remove(scratch)


def remove(path: Path) -> None:
    """Removes a scratch file or folder, if it is there."""
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()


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


@contextmanager
def _writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror.lower() if error.strerror else error
        raise InputError(f"cannot write {path}: {cause}") from None


def _exists(path: Path) -> bool:
    """Other failures are raised, such as that of a name that is too long."""
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True


def _require_kind(path: Path, folder: bool) -> None:
    if path.is_dir() != folder:
        raise OSError("it is a file and not a folder" if folder else "it is a folder")
    if folder:
        return
    if not path.is_file():
        raise OSError("it is not a regular file")
    around = path.resolve().parent.stat()
    # In a folder such as /tmp anyone may add a file, and only its owner replace it.
    if around.st_mode & stat.S_ISVTX and os.geteuid() not in (0, around.st_uid, path.stat().st_uid):
        raise OSError("it belongs to another user")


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
