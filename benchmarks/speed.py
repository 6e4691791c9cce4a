"""Times `exact` against the plain model: python -m crowdopt.benchmarks.speed [PART...]."""

import os
import sys
from pathlib import Path
from statistics import geometric_mean

from ..instances import generate, read
from ..models.instance import Instance
from ..solvers import solve

_LIMIT = 60


def _ratios(instances: list[Instance], backends: tuple[str, ...]) -> None:
    ratios: dict[str, list[float]] = {backend: [] for backend in backends}
    for instance in instances:
        ours = solve(instance, threads=1, time_limit=_LIMIT)
        line = f"{instance.name} exact {ours.status} {ours.seconds:.3f}"
        for backend in backends:
            plain = solve(instance, "milp", backend=backend, threads=1, time_limit=_LIMIT)
            ratios[backend].append((plain.seconds or 0) / (ours.seconds or 1))
            line += f" | {backend} {plain.status} {plain.seconds:.2f}"
        print(line, flush=True)
    print({backend: round(geometric_mean(values), 1) for backend, values in ratios.items()})


def _library(pattern: str) -> list[Instance]:
    folder = Path(os.environ["CROWDOPT_DATA"], "gap")
    return [read(file, sense="min") for file in sorted(folder.glob(pattern))]


def _gap() -> None:
    _ratios(_library("[bce]??[12]00"), ("highs", "cpsat", "scip"))


def _office() -> None:
    sizes = [(workers, seed) for workers in (30, 100, 300, 1000) for seed in range(3)]
    _ratios([generate("office", workers=w, seed=s, name=f"{w}/{s}") for w, s in sizes], ("highs",))


def _proofs() -> None:
    for instance in _library("[a-e][0-9]*"):
        print(solve(instance, time_limit=120), flush=True)


if __name__ == "__main__":
    parts = {"gap": _gap, "office": _office, "proofs": _proofs}
    for name in sys.argv[1:] or parts:
        parts[name]()
