"""Solves seeded awkward cases, and compares with brute force. Exits 1 if an answer is wrong."""

import argparse
import faulthandler
import sys

from .families import FAMILIES, IN_PROCESS, PROGRAMS, schedule
from .report import describe, export_table, table
from .runner import EXPORT, RIGHT, WRONG, run


def main(arguments=None):
    parser = argparse.ArgumentParser("differential", description=__doc__)
    parser.add_argument("--solves", type=int, default=50_000, help="rounded up to whole cases")
    parser.add_argument("--seed", type=int, default=0, help="of the first case")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--family", nargs="+", choices=list(FAMILIES), default=list(FAMILIES))
    parser.add_argument("--backend", nargs="+", choices=IN_PROCESS + PROGRAMS)
    parser.add_argument("--confirm", choices=["auto", "always", "never"])
    given = parser.parse_args(arguments)
    if given.solves < 1 or given.processes < 1 or given.seed < 0:
        parser.error("--solves and --processes must be at least 1, and --seed at least 0")

    scheduled, outcomes = schedule(given.solves, given.seed, given.family, given.backend), []
    readings = []
    for outcome in run(scheduled, given.processes, given.confirm, export=True):
        if outcome.solve.method == EXPORT:
            readings.append(outcome)
            if outcome.verdict == WRONG:
                print(describe(outcome), flush=True)
            continue
        outcomes.append(outcome)
        if outcome.verdict != RIGHT or outcome.warnings:
            print(describe(outcome, given.confirm), flush=True)
        if len(outcomes) % 1000 == 0:
            print(f"{len(outcomes):,} solves, up to seed {outcome.seed}", file=sys.stderr)
    print(export_table(readings), table(outcomes), sep="\n\n")
    return int(any(outcome.verdict == WRONG for outcome in outcomes + readings))


if __name__ == "__main__":
    faulthandler.enable()
    sys.exit(main())
