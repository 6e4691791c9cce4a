"""A sweep's folder: its plan, one file a finished run, and one a solution."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ...instances.formats.json_file import FORMAT, plain, read_document
from ...models.common.errors import InputError
from ...models.common.output import PathLike, write_file

_PLAN = "sweep.json"
_LOCK = ".lock"


class Store:
    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system drops the lock when the process ends, however it ends."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            names = [entry.name for entry in self.folder.iterdir()]
            others = [name for name in names if not name.startswith(".")]
            if others and _PLAN not in names and _LOCK not in names:
                cause = f"holds other files, such as {others[0]}; name a new folder"
                raise InputError(f"{self.folder} {cause}")
            file = (self.folder / _LOCK).open("a")
        except OSError as error:
            raise InputError(f"cannot write {self.folder}: {str(error.strerror).lower()}") from None
        with file:
            if not _take_lock(file):
                raise InputError(f"another sweep is running in {self.folder}")
            if (self.folder / _PLAN).exists():
                self.read_plan()
            for folder in (self.folder, self.folder / "runs", self.folder / "solutions"):
                for leftover in folder.glob(".partial-*"):
                    leftover.unlink()
            yield

    def write_plan(self, plan: Mapping[str, Any]) -> None:
        write_file(self.folder / _PLAN, _document(plan))

    def read_plan(self) -> dict[str, Any]:
        if not (self.folder / _PLAN).is_file():
            raise InputError(f"{self.folder}: this is not a sweep's folder; it has no {_PLAN}")
        plan = read_document(self.folder / _PLAN)
        if not isinstance(plan.get("rows"), list) or not isinstance(plan.get("groups"), dict):
            raise InputError(f"{self.folder / _PLAN}: it lacks its rows or groups")
        return plan

    def write_run(self, key: str, record: Mapping[str, Any]) -> None:
        """The solution goes first, so that a stored run always has its solution."""
        record = dict(record)
        if solution := record.pop("solution", None):
            record["solution_file"] = f"solutions/{key}.json"
            write_file(self.folder / record["solution_file"], solution)
        write_file(self.folder / "runs" / f"{key}.json", _document(record))

    def read_run(self, key: str) -> dict[str, Any] | None:
        """None if the run is not stored, or its file is damaged and it has to be run again."""
        try:
            record = json.loads((self.folder / "runs" / f"{key}.json").read_bytes())
        except (OSError, ValueError):
            return None
        return record if isinstance(record, dict) and {"result", "error"} & {*record} else None


def _document(fields: Mapping[str, Any]) -> bytes:
    return json.dumps({"format": FORMAT, **plain(fields)}, default=str, allow_nan=False).encode()


def _take_lock(file: IO[str]) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
