"""Makes a witness as small and as round as it can be while it still shows the same thing."""

from collections.abc import Callable, Iterator

from ...solvers.running.clock import Clock
from .drafts import Draft, Drafter, copied, labels_in, numbers_in, without
from .judge import Judge, Trial


def shrink(
    trial: Trial, still_shows: Callable[[Trial], bool], judge: Judge, drafter: Drafter, clock: Clock
) -> Trial:
    """Takes the first simplification that holds, and goes on from there until none does."""
    progress = True
    while progress:
        progress = False
        for simplify in (_fewer_ids, _fewer_rows, _rounder_numbers):
            skipped = 0
            while step := _first_holding(
                simplify(trial.draft, drafter), skipped, still_shows, judge, clock
            ):
                (skipped, trial), progress = step, True
    return trial


def _first_holding(
    drafts: Iterator[Draft],
    skipped: int,
    still_shows: Callable[[Trial], bool],
    judge: Judge,
    clock: Clock,
) -> tuple[int, Trial] | None:
    """The candidates before `skipped` failed just now; the next round tries them again."""
    for place, draft in enumerate(drafts):
        if clock.expired:
            break
        if place >= skipped and (trial := judge.trial(draft)) and still_shows(trial):
            return place, trial
    return None


def _fewer_ids(draft: Draft, drafter: Drafter) -> Iterator[Draft]:
    for kind in drafter.most:
        labels = labels_in(draft, kind)
        size = len(labels) // 2
        while size:
            for first in range(0, len(labels), size):
                yield without(draft, kind, labels[first : first + size])
            size //= 2


def _fewer_rows(draft: Draft, _: Drafter) -> Iterator[Draft]:
    for name, rows in draft.items():
        for k in range(len(rows)):
            yield draft | {name: rows[:k] + rows[k + 1 :]}


def _rounder_numbers(draft: Draft, drafter: Drafter) -> Iterator[Draft]:
    """One number at a time, and also together with its equals, since ties may be the point."""
    cells = numbers_in(draft, drafter.spans)
    for name, k, column in cells:
        value, span = draft[name][k][column], drafter.spans[f"{name}.{column}"]
        equals = [
            (n, j, c)
            for n, j, c in cells
            if draft[n][j][c] == value and not drafter.spans[f"{n}.{c}"].whole
        ]
        for rounder in _rounder_than(value):
            if span.low <= rounder <= span.high:
                for group in [[(name, k, column)]] + [equals] * (
                    len(equals) > 1 and not span.whole
                ):
                    changed = copied(draft)
                    for table, row, field in group:
                        changed[table][row][field] = rounder
                    yield changed


def _rounder_than(value: float) -> list[float]:
    candidates = {0.0, 1.0, 10.0}
    for digits in range(5):
        nearest = float(f"{value:.{digits}e}")
        step = 10.0 ** (int(f"{value:e}".split("e")[1]) - digits)
        candidates |= {float(f"{nearest + shift:.{digits}e}") for shift in (0, -step, step)}
    return sorted(
        (c for c in candidates if _awkwardness(c) < _awkwardness(value)), key=_awkwardness
    )


def _awkwardness(value: float) -> tuple[int, int]:
    digits = f"{abs(value):.14e}".split("e")[0].replace(".", "").rstrip("0")
    return len(digits), (0.0, 1.0, 10.0, value).index(value)
