"""Prints each known worst case beside what `stress` finds at its default effort."""

import argparse
from statistics import median

from crowdopt.benchmarks import stress

from . import KNOWN

parser = argparse.ArgumentParser("ratios", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=f"of: {', '.join(KNOWN)}")
parser.add_argument("--seeds", type=int, default=10)
given = parser.parse_args()
print("| Method | Truth | Seeds that find it | Found | Median seconds |\n|---|---|---|---|---|")
for name in given.names or KNOWN:
    known = KNOWN[name]
    runs = [
        stress(known.problem, known.method, ratio=known.claim, seed=seed, **known.settings)
        for seed in range(given.seeds)
    ]
    ratios = [run.ratio for run in runs if run.ratio]
    truth = known.truth if isinstance(known.truth, str) else f"{known.truth:.4g}"
    found = f"{min(ratios):.4g} to {max(ratios):.4g}" if ratios else runs[0].finding
    hits, seconds = sum(map(known.is_found_by, runs)), median(run.seconds for run in runs)
    print(f"| {name} | {truth} | {hits} of {len(runs)} | {found} | {seconds:.1f} |", flush=True)
