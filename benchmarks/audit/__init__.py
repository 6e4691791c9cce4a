"""Audits the papers' claims. Every verdict is computed by the run that reports it."""

import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from ...instances.writing import write
from ...models.common.errors import unknown_name
from ...models.common.lazy import load
from ...models.common.output import PathLike
from ...solvers.running.method import log, muted
from ...solvers.running.solving import Settings
from .claim import Audit, Claim, Finding, NeedsData, Paper
from .verdicts import NEEDS_DATA, whereabouts

_PAPERS = ("location-aware", "poc", "pstasker", "oo-ta")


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
    return {name: load(f"benchmarks.audit.{name.replace('-', '_')}:PAPER") for name in _PAPERS}


def audit(
    ids: Iterable[str], *, full: bool, seed: int, witnesses: PathLike
) -> Iterator[dict[str, Any]]:
    starts, everything = tuple(ids), papers()
    known = [claim.id for paper in everything.values() for claim in paper.claims]
    for start in starts:
        if start not in everything and not any(name.startswith(start) for name in known):
            raise unknown_name("claim", start, [*known, *everything])
    for name, paper in everything.items():
        run = Audit(full, Settings(seed=seed).seed)
        for claim in paper.claims:
            if name in starts or claim.id.startswith(starts or ""):
                about = {key: getattr(claim, key) for key in ("place", "statement", "tested")}
                yield {
                    "id": claim.id,
                    "paper": paper.citation,
                    **about,
                    **_test(claim, run, Path(witnesses)),
                    "title": claim.title,
                    "left_open": list(claim.left_open),
                }


def _test(claim: Claim, run: Audit, witnesses: Path) -> dict[str, Any]:
    log.info("testing %s", claim.id)
    try:
        with muted():
            finding = claim.test(run)
    except NeedsData as missing:
        finding = Finding(NEEDS_DATA, f"not tested: CROWDOPT_DATA has no {missing}")
    control = finding.control
    outcome = {
        "measured": finding.measured,
        "verdict": control.applied_to(finding.verdict) if control else finding.verdict,
        "witness": None,
        "replay": None,
        "where": whereabouts(finding.readings),
        "readings": [reading.to_dict() for reading in finding.readings],
        "control": control and control.to_dict(),
    }
    if finding.witness:
        write(finding.witness, path := witnesses / f"{claim.id}.json")
        outcome |= {
            "witness": str(path),
            "replay": f"crowdopt {finding.replay.format(shlex.quote(str(path)))}",
        }
    return outcome
