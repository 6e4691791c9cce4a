"""What `generate` gives on the KAIST traces, without reading the traces for every instance."""

from dataclasses import replace
from typing import Any

from ....instances.generators import campus, office, once
from ....instances.generators.generating import generator_options
from ....instances.generators.generator import Request
from ....instances.tabular.dialect import Dialect
from ....models.common.options import resolve
from ....models.registry import BUILT_IN
from ..claim import Audit


def _request(audit: Audit, problem: str, seed: int, **settings: Any) -> Request:
    options = resolve(generator_options(BUILT_IN[problem], True), settings, "setting")
    return Request(options, seed, audit.data("kaist"), Dialect.of({}))


def _largest_campus(audit: Audit, seed: int, types: int) -> campus.Campus:
    return campus.draw_campus(_request(audit, "office", seed, types=types))


def on_kaist(audit: Audit, problem: str, seed: int, workers: int, types: int, **rest: Any) -> Any:
    """A seed's workers are drawn in one order, so a smaller workforce is the first of a larger."""
    area = audit.shared(_largest_campus, seed, types)
    area = replace(
        area,
        **{name: getattr(area, name)[:workers] for name in ("workers", "home", "budget", "trace")},
        skills={name: column[: workers * types] for name, column in area.skills.items()},
    )
    request = _request(audit, problem, seed, workers=workers, types=types, **rest)
    build = {"office": office.build_on, "once": once.build_on}[problem]
    return BUILT_IN[problem].instance(*build(request, area), name=f"{problem}-seed{seed}")
