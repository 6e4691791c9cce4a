"""Audits the papers' claims. Every verdict is computed by the run that reports it.

Each paper has a folder, whose `PAPER` lists its claims. A `Claim` is a statement and a function,
which asks `runner` for runs and judges them with `verdicts`.
"""

import shlex
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from ...instances.formats.writing import write
from ...models.common.errors import unknown_name
from ...models.common.output import PathLike, require_writable
from ...solvers.core.method import log, muted
from ...solvers.core.solving import Settings
from ..pool import Pool
from .claim import Claim, Finding, Paper
from .runner import Audit, NeedsData
from .verdicts import NEEDS_DATA, in_words, whereabouts

_PAPERS = ("location-aware", "poc", "pstasker", "oo-ta")
Row = dict[str, Any]


def claims(
    ids: str | Iterable[str] = (),
    *,
    full: bool = False,
    seed: int = 0,
    witnesses: PathLike = "witnesses",
) -> pd.DataFrame:
    """Tests the claims whose ids start with one of `ids`, or all, and returns one row for each.

    Parameters
    ----------
    ids
        Also a whole paper: "location-aware", "poc", "pstasker" or "oo-ta".
    full
        More seeds and trials.
    witnesses
        The folder in which counterexamples are saved.
    """
    wanted = [ids] if isinstance(ids, str) else ids
    return pd.DataFrame(list(audit(wanted, full=full, seed=seed, witnesses=witnesses)))


def papers() -> dict[str, Paper]:
    """Imported late, since they load the compiled solvers."""
    return {name: import_module(f".{name.replace('-', '_')}", __name__).PAPER for name in _PAPERS}


def audit(
    ids: Iterable[str], *, full: bool, seed: int, witnesses: PathLike, processes: int = 1
) -> Iterator[Row]:
    """With several `processes`, papers run side by side. One paper's claims share their runs."""
    starts, everything = tuple(ids), papers()
    known = [claim.id for paper in everything.values() for claim in paper.claims]
    for start in starts:
        if start not in everything and not any(name.startswith(start) for name in known):
            raise unknown_name("claim", start, [*known, *everything])
    require_writable(witnesses, folder=True)
    names = [name for name in everything if _chosen(name, starts)]
    job = partial(_rows, starts, full, Settings(seed=seed).seed, Path(witnesses))
    if min(processes, len(names)) == 1:
        for name in names:
            yield from job(name)
        return
    with Pool(processes) as pool:
        results = pool.map(partial(_all_rows, job), names)
        for name in names:
            log.info("testing the claims of %s", name)
            yield from next(results)


def _all_rows(job: Callable[[str], Iterator[Row]], name: str) -> list[Row]:
    return list(job(name))


def _chosen(name: str, starts: tuple[str, ...]) -> list[Claim]:
    return [c for c in papers()[name].claims if name in starts or c.id.startswith(starts or "")]


def _rows(
    starts: tuple[str, ...], full: bool, seed: int, witnesses: Path, name: str
) -> Iterator[Row]:
    run = Audit(full, seed)
    for claim in _chosen(name, starts):
        yield {
            "id": claim.id,
            "paper": papers()[name].citation,
            **{key: getattr(claim, key) for key in ("place", "statement", "tested")},
            **_test(claim, run, witnesses),
            "ours": claim.ours,
            "left_open": list(claim.left_open),
        }


def _test(claim: Claim, run: Audit, witnesses: Path) -> Row:
    log.info("testing %s", claim.id)
    try:
        with muted():
            finding = claim.test(run)
    except NeedsData as missing:
        finding = Finding(NEEDS_DATA, f"not tested: CROWDOPT_DATA has no {missing}")
    control = finding.control
    verdict = control.applied_to(finding.verdict) if control else finding.verdict
    outcome = {
        "measured": finding.measured,
        "verdict": verdict,
        "in_words": in_words(verdict, finding.readings, claim.ours),
        "headline": finding.headline or None,
        "witness": None,
        "replay": None,
        "where": whereabouts(finding.readings),
        "readings": [reading.to_dict() for reading in finding.readings],
        "variants": [variant.to_dict() for variant in finding.variants],
        "control": control and control.to_dict(),
    }
    if finding.witness:
        write(finding.witness, path := witnesses / f"{claim.id}.json")
        outcome |= {
            "witness": str(path),
            "replay": f"crowdopt {finding.replay.format(shlex.quote(str(path)))}",
        }
    return outcome
