"""A sweep's folder: its plan, one file a finished run, and one a solution."""

import json
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ...instances.formats.json_file import FORMAT, plain, require_known_format
from ...instances.tabular.text import read_bytes
from ...models.common.errors import InputError
from ...models.common.output import PathLike, remove, require_writable, write_file

TABLE = "results.csv"
_PLAN = "sweep.json"
_LOCK = ".lock"
_RUN_FILE = re.compile(r"[0-9a-f]{24}\.json")
_AGAIN = "run the same `crowdopt bench` command again, which keeps the finished runs"

_PLAN_KEYS = {"rows": list, "groups": dict}
_GROUP_KEYS = {"swept": list, "metrics": list}
_ROW_KEYS: dict[str, Any] = dict.fromkeys(
    ("group", "instance", "instance_key", "problem", "method", "run"), str
)
_ROW_KEYS |= {"parameters": dict, "seed": object, "reference_run": str | None}
_RUN_KEYS = {"result": dict, "whole_objective": object}
_RESULT_KEYS: dict[str, Any] = dict.fromkeys(
    ("instance", "problem", "method", "sense", "status"), str
)


class Store:
    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)

    def require_writable(self) -> None:
        for folder in self._folders():
            require_writable(folder, folder=True)
        require_writable(self.folder / TABLE)

    def _folders(self) -> list[Path]:
        return [self.folder, self.folder / "runs", self.folder / "solutions"]

    def _has_runs(self) -> bool:
        return any(_RUN_FILE.fullmatch(file.name) for file in self.folder.glob("runs/*.json"))

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system drops the lock when the process ends, however it ends."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            names = [entry.name for entry in self.folder.iterdir()]
            others = [name for name in names if not name.startswith(".")]
            if others and _PLAN not in names and _LOCK not in names and not self._has_runs():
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
            for folder in self._folders():
                for leftover in folder.glob(".partial-*"):
                    remove(leftover)
            yield

    def write_plan(self, plan: Mapping[str, Any]) -> None:
        write_file(self.folder / _PLAN, _document(plan))

    def read_plan(self) -> dict[str, Any]:
        path = self.folder / _PLAN
        if not path.is_file():
            if self._has_runs():
                raise InputError(f"{path} is missing; {_AGAIN}")
            raise InputError(f"{self.folder}: this is not a sweep's folder; it has no {_PLAN}")
        data = read_bytes(path)
        try:
            plan = json.loads(data)
        except (ValueError, RecursionError):
            raise self._damaged("it is not valid JSON") from None
        # A later release's plan is sound, whatever it holds.
        if _has(plan, {"format": int}) and plan["format"] > FORMAT:
            require_known_format(plan["format"], str(path))
        if not _has(plan, _PLAN_KEYS):
            raise self._damaged("it lacks its rows or groups")
        if not all(map(_is_group, plan["groups"].values())):
            raise self._damaged("one of its groups is incomplete")
        for number, row in enumerate(plan["rows"], 1):
            if not _has(row, _ROW_KEYS):
                raise self._damaged(f"its planned run {number:,} is incomplete")
        return plan

    def _damaged(self, cause: str) -> InputError:
        """The plan holds no results, and `bench` makes it anew from the suite."""
        fix = f"Move it out of the folder and {_AGAIN}"
        return InputError(f"{self.folder / _PLAN} is damaged: {cause}. {fix}")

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
        whole = _has(record, _RUN_KEYS) and _has(record["result"], _RESULT_KEYS)
        failed = _has(record, {"error": str}) and "result" not in record
        return record if whole or failed else None


def _is_group(group: Any) -> bool:
    return _has(group, _GROUP_KEYS) and all(
        isinstance(name, str) for key in _GROUP_KEYS for name in group[key]
    )


def _has(value: Any, kinds: Mapping[str, Any]) -> bool:
    """Whether this is an object with these keys, of these types."""
    return isinstance(value, dict) and all(
        key in value and isinstance(value[key], kind) for key, kind in kinds.items()
    )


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
