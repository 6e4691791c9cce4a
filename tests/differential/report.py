"""What the differential test prints."""

from collections import Counter, defaultdict

from .exports import SAME
from .runner import EXPORT, UNPROVED, WRONG

_HEADER = ("family", "back end", "solves", "wrong", "unproved", "confirmed", "warned", "ms a solve")


def describe(outcome, confirm=None):
    """One solve, with the command that repeats it."""
    command = f"make differential FAMILY={outcome.family} SEED={outcome.seed} SOLVES=1"
    # Every reader sees the exported files, whichever back ends solve the case.
    command += f" BACKEND={outcome.solve.backend}" * (outcome.solve.method != EXPORT)
    command += f" CONFIRM={confirm}" if confirm else ""
    lines = [
        f"{outcome.verdict.upper()} {outcome.family}, {outcome.solve}: {outcome.detail}",
        *(f"warning: {warning}" for warning in outcome.warnings),
        command,
    ]
    return "\n    ".join(lines)


def table(outcomes):
    groups = defaultdict(list)
    for outcome in outcomes:
        groups[outcome.family, outcome.solve.backend].append(outcome)
    rows = [(*key, *_counts(group)) for key, group in sorted(groups.items())]
    rows = [_HEADER, *rows, ("all", "", *_counts(outcomes))]
    return "\n".join(f"{a:16}{b:8}" + "".join(f"{n:>11}" for n in rest) for a, b, *rest in rows)


def export_table(readings):
    """How often each reader came to each verdict on a case's LP and MPS files."""
    counts = Counter((o.verdict, o.solve.backend) for o in readings)
    readers = sorted({reader for _, reader in counts})
    verdicts = dict.fromkeys([SAME, WRONG, *sorted(verdict for verdict, _ in counts)])
    seconds = sum(o.seconds for o in readings)
    rows = [(f"models exported as LP and MPS, in {seconds:.0f} s", *readers)]
    rows += [(verdict, *(counts[verdict, reader] for reader in readers)) for verdict in verdicts]
    return "\n".join(f"{a:57}" + "".join(f"{n:>11}" for n in rest) for a, *rest in rows)


def _counts(outcomes):
    return (
        len(outcomes),
        sum(o.verdict == WRONG for o in outcomes),
        sum(o.verdict == UNPROVED for o in outcomes),
        sum(o.confirmed for o in outcomes),
        sum(bool(o.warnings) for o in outcomes),
        round(1000 * sum(o.seconds for o in outcomes) / len(outcomes)),
    )
