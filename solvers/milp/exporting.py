"""Writes a model to a file, for any other solver to read."""

from pathlib import Path
from typing import Any

from ...models.common.errors import InputError
from ...models.common.output import PathLike, atomically
from ...models.core.calls import build_model
from ...models.core.instance import Instance
from ..core.method import log
from ..core.solving import require_instance


def export(
    instance: Instance, path: PathLike, *, model: Any = None, minimise: bool = False
) -> None:
    """Writes the instance's model, or the given one, as `.mps` or `.lp`.

    The file holds the matrix that `milp` solves. A number that solvers misread draws a warning.
    With `minimise`, the file is one that every reader takes, CBC and GLPK included: a maximisation
    has its objective negated, and a comment says so.
    """
    from .model_file import FORMATS, write_model
    from .model_parts import only_objective

    require_instance(instance)
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"cannot write {path}: a model's name must end in .mps or .lp")
    model = build_model(instance) if model is None else model
    with atomically(path) as scratch:
        doubts = write_model(model, scratch, minimise)
    if doubts:
        log.warning(
            f"{path} is exact, but a solver may read another model from it: {'; '.join(doubts)}. "
            "Change the units, or leave out what a huge cost forbids"
        )
    if suffix == ".mps" and not minimise and not only_objective(model).is_minimizing():
        log.warning(
            f"{path} is a maximisation, which CBC would minimise and GLPK refuses; for them, "
            "export with --minimise (in Python, minimise=True)"
        )
