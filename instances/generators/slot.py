"""Random `slot` instances, whose queues are short enough for workers to compete."""

from pathlib import Path
from typing import Any

import numpy as np

from ...models.common import limits
from ...models.common.options import Option
from ...models.core.schema import header_key
from ..formats.table_sets import list_folder
from ..tabular.sources import File
from ..tabular.workbook import Workbook, is_workbook
from ..traces import regions
from . import campus
from .generator import Generator, Request


def holds_run(path: Path) -> bool:
    """Whether `--from` names an instance to take a slot out of, as against traces."""
    if path.is_dir():
        tables = [file.stem for file in list_folder(path)]
    elif is_workbook(path):
        tables = Workbook(path).sheets
    elif path.is_file():
        file = File.of(path)
        return not file.is_geojson and (path.suffix == ".json" or file.head.lstrip()[:1] == "{")
    else:
        return True
    return not {"workers", "queues"}.isdisjoint(map(header_key, tables))


def _build(request: Request) -> tuple[dict[str, Any], dict[str, Any]]:
    area, weight, rng = campus.draw_campus(request), request["V"], request.rng("queues")
    limits.require_at_most(limits.TABLE_ROWS, len(area.types) * len(area.regions), "queues")
    kind, region = np.indices((len(area.types), len(area.regions))).reshape(2, -1)
    campus.warn_if_degenerate(request, area, area.home, np.bincount(region), "queues")
    tables = {
        "workers": {
            "worker": area.workers,
            **area.place(area.home),
            "tasks_per_slot": campus.tasks_per_slot(request),
            "cost_queue": request.rng("cost queues").uniform(0, 2 * weight, len(area.workers)),
            "range": np.full(len(area.workers), request["range"]),
        },
        "skills": area.skills,
        "queues": {
            "type": area.types[kind],
            **area.place(region),
            "value": area.value(kind, region),
            "backlog": rng.integers(0, request["backlog"] + 1, len(kind)),
            "target": np.full(len(kind), request["backlog"]),
            "weight": np.full(len(kind), weight),
        },
    }
    return tables, {}


GENERATOR = Generator(
    _build,
    (
        *campus.OPTIONS,
        Option("V", float, 30.0, "the weight on value", positive=True),
        Option("backlog", int, 10, "the largest backlog, and the target", minimum=0, maximum=10**9),
    ),
    source_options=regions.OPTIONS,
)
