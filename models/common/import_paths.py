"""Lets each user's file import its neighbours, even where another's have the same names."""

import sys
from pathlib import Path

_folders: list[str] = []


def allow_imports_from(folder: Path) -> None:
    """After the libraries, but ahead of other functions' folders and their modules."""
    if _folders[:1] == [str(folder)] and str(folder) in sys.path:
        return
    others = [other for other in _folders if other != str(folder)]
    own = {entry.stem for entry in folder.iterdir()} if others else set()
    for name, module in list(sys.modules.items()):
        if (top := name.partition(".")[0]) in own:
            file = Path(getattr(module, "__file__", None) or "/")
            if any(
                file == Path(o, f"{top}.py") or file.is_relative_to(Path(o, top)) for o in others
            ):
                del sys.modules[name]
    if str(folder) not in sys.path or str(folder) in _folders:
        _folders[:] = [str(folder), *others]
        sys.path[:] = [entry for entry in sys.path if entry not in _folders] + _folders
