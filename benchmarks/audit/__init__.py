"""Audits the papers' claims. Every verdict is computed by the run that reports it."""

import shlex
from collections.abc import Iterable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from ...instances.writing import write
from ...models.common.errors import unknown_name
from ...models.common.output import PathLike
from ...solvers.running.method import log, muted
from ...solvers.running.solving import Settings
from .claim import Audit, Claim, Finding, NeedsData

# The modules are imported late, since they load the compiled solvers.
_PAPERS = {
    'Wang, Jia, Tian and Gan, "Dynamic Task Assignment in Crowdsensing with Location Awareness '
    'and Location Diversity"': ("offline", "lyapunov"),
    'Han and Zhu, "Profit-Maximizing Stochastic Control for Mobile Crowd Sensing Platforms"': (
        "poc",
    ),
    'Wang, Wang, Wang, Zhang, Lim and Wang, "Allocating Heterogeneous Tasks in Participatory '
    'Sensing with Diverse Participant-Side Factors"': ("pstasker",),
    'Zhang, Zhang, Li and Wang, "Towards Optimized Online Task Allocation in Cost-Sensitive '
    'Crowdsensing Applications"': ("oo_ta",),
}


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
    full
        More seeds and trials, as for the figures in the docs.
    witnesses
        The folder in which counterexamples are saved.
    """
    wanted = [ids] if isinstance(ids, str) else ids
    return pd.DataFrame(list(audit(wanted, full=full, seed=seed, witnesses=witnesses)))


def audit(
    ids: Iterable[str], *, full: bool, seed: int, witnesses: PathLike
) -> Iterator[dict[str, Any]]:
    everything: list[tuple[str, Claim]] = [
        (paper, claim)
        for paper, modules in _PAPERS.items()
        for module in modules
        for claim in import_module(f".{module}", __package__).CLAIMS
    ]
    starts, known = tuple(ids), [claim.id for _, claim in everything]
    for start in starts:
        if not any(name.startswith(start) for name in known):
            raise unknown_name("claim", start, known)
    run = Audit(full, Settings(seed=seed).seed)
    for paper, claim in everything:
        if claim.id.startswith(starts or ""):
            about = {key: getattr(claim, key) for key in ("place", "statement", "tested")}
            yield {"id": claim.id, "paper": paper, **about, **_test(claim, run, Path(witnesses))}


def _test(claim: Claim, run: Audit, witnesses: Path) -> dict[str, Any]:
    log.info("testing %s", claim.id)
    try:
        with muted():
            finding = claim.test(run)
    except NeedsData as missing:
        finding = Finding("needs CROWDOPT_DATA", f"not tested: CROWDOPT_DATA has no {missing}")
    outcome = {
        "measured": finding.measured,
        "verdict": finding.verdict,
        "witness": None,
        "replay": None,
    }
    if finding.witness:
        write(finding.witness, path := witnesses / f"{claim.id}.json")
        outcome |= {
            "witness": str(path),
            "replay": f"crowdopt {finding.replay.format(shlex.quote(str(path)))}",
        }
    return outcome
