"""Writes a model to a file, for any other solver to read."""

from pathlib import Path
from typing import Any

from ..models.errors import InputError
from ..models.instance import Instance
from ..models.output import PathLike, atomically
from ..models.registry import build_model
from .solving import require_instance


def export(instance: Instance, path: PathLike, *, model: Any = None) -> None:
    """Writes the instance's model, or the given one, as `.mps` or `.lp`."""
    from .backends.model_file import FORMATS, write_model

    require_instance(instance)
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"cannot write {path}: a model's name must end in .mps or .lp")
    with atomically(path) as scratch:
        write_model(build_model(instance) if model is None else model, scratch)
