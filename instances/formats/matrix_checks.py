"""Whether a table is a cost matrix, and which of its edges hold labels.

A matrix has things of one kind along each edge, and one quantity in all its cells. A list of
records has another quantity in each column, and a log has times along an edge.
"""

import logging
import re
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from ...models.common.errors import quoted
from ...models.common.options import Option
from ...models.core.near_misses import is_error_mark
from ...models.core.schema import header_key
from ...models.registry import BUILT_IN
from ..tabular.cells import Row, is_blank
from ..tabular.numbers import holds_words, looks_like_number, number_or_nan
from .table_sets import NoInstanceError

log = logging.getLogger("crowdopt")

LABELS = Option(
    "matrix_labels",
    str,
    None,
    "says that a table is a cost matrix, and which edges hold its labels",
    ("both", "top", "side", "none"),
)
CAPACITIES = ("capacity", "capacities")
FORBIDDEN = ("∞", "+∞", "infinity", "+infinity")

_MEANINGS = {
    "both": "the first row and column are labels",
    "top": "only the first row holds labels",
    "side": "only the first column holds labels",
    "none": "every cell is a cost",
}
_NO_COST = ("", "na", "n/a", "nan", "null", "none", "-", "–", "—")
_ROWS_CHECKED = 200
# No job's costs are this many times another's throughout. The second is for a likely matrix.
_SCALES_APART = 20, 100
# Nor are there so many agents, and so many for each job.
_LONG_LIST, _ROWS_A_COLUMN = 100, 20


def _vocabulary(words: str) -> frozenset[str]:
    return frozenset(form for word in words.split() for form in (word, f"{word}s"))


_AXES = _vocabulary("agent worker job task cost profit matrix")
_IDS = _vocabulary("id name no nr num number index code label key unnamed")
_NAMING = (
    _AXES
    | _IDS
    | _vocabulary(
        """from to of per in by vs row column employee staff person people member operator driver
        courier technician engineer nurse doctor teacher student volunteer swimmer player candidate
        contractor supplier team crew machine robot vehicle van truck plant resource project"""
    )
)
_TIMES = _vocabulary(
    """t time timestamp date datetime year month week day hour minute second step cycle epoch
    period slot round frame iteration"""
)
# What the columns of a list of records are called. Words that also name jobs are left out.
_MEASURES = (_IDS - {"unnamed", "code", "label", "key", "codes", "labels", "keys"}) | _vocabulary(
    """time timestamp date datetime year duration deadline age income salary wage cost price
        profit value utility reward revenue weight mass size volume height width length depth
        distance radius range speed rate rating score rank priority quantity qty amount count
        budget population experience skill quality reliability elevation altitude gender sex
        start end due arrival departure frequency percent percentage"""
)
# To a worker these may be tasks, but not to a station.
_SENSED = _vocabulary("temp temperature humidity pressure wind rain noise light pm co reading")
_WORD = re.compile(r"[A-Z]+(?![a-z])(?![^\x00-\x7f])|[^\W\d_][^\W\d_A-Z]*|\d+")
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_HINTS_AT_LABELS = re.compile(r"[/\\]|agent|worker|job|task|name|index|cost|(?<![a-z])id\b", re.I)
_STATION = re.compile(r"station|site|sensor|cell|mote|node", re.I)
_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?", re.I)
_DATE = re.compile(
    r"(?:[a-z]{3,9},? )?"
    r"(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d\d){1,2}|(?:19|20)\d\d-(?:0\d|1[0-2])"
    rf"|\d\d?[- ]{_MONTH}(?:[- ]\d{{2,4}})?|{_MONTH}[- ]\d{{1,4}}(?:,? \d{{4}})?)"
    rf"(?:[ T]{_CLOCK.pattern}.*)?",
    re.I,
)
# A date without marks, or a Unix time. Under `id` these are ids.
_STAMP = re.compile(
    r"(?:(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d\d){0,3}|1[2-9]\d{8}(?:\d{3}){0,3})(?:\.\d+)?"
)
_PERIOD = re.compile(rf"(?:19|20)\d\d(?:\.0)?|{_MONTH}", re.I)

Verdict = Literal["labels", "probably labels", "costs", "in doubt"]


def labelled_edges(table: Sequence[Row], where: str, called_matrix: bool) -> str:
    """The choice of `LABELS` that the table bears out. Refuses one that is in doubt, or no matrix.

    `called_matrix` says that the file's name or the user's options speak for one.
    """
    head = table[:_ROWS_CHECKED]
    corner, across, down = head[0][0], _jobs(head[0][1:]), [row[0] for row in head[1:]]
    if cause := _why_a_known_table(head[0]):
        raise NoInstanceError(f"{where}: this is not an instance; {cause}")
    if cause := _why_no_matrix(head, len(table) - 1, called_matrix or _names_an_axis(corner)):
        raise _refusal(head, where, f"this is no cost matrix: {cause}")
    if is_blank(corner):
        if _may_start_with_a_forbidden_pair(head, across, down):
            raise _refusal(head, where, "the blank corner could be a forbidden pair among costs")
        return "both"
    inner = [cell for row in head[1:] for cell in row[1 : _ROWS_CHECKED + 1]]
    side = _side(corner, across, down, inner)
    top = _top(corner, across, down, inner, tall=len(table) > len(across))
    if "in doubt" in (side, top) or side == top == "costs":
        edges = [e for e, v in (("row", top), ("column", side)) if v in ("in doubt", "costs")]
        cause = f"a cost matrix needs labels, and the first {' and '.join(edges)} could be costs"
        raise _refusal(head, where, f"{cause}, from {quoted(corner)} on")
    for edge, verdict, other in (("row", top, "side"), ("column", side, "top")):
        if verdict == "probably labels":
            fix = f"if it holds costs, add --set {LABELS.name}={other}"
            log.warning("%s: the first %s is read as labels; %s", where, edge, fix)
    return "top" if side == "costs" else "side" if top == "costs" else "both"


def require_one_quantity(
    table: Sequence[Row], across: Row, values: np.ndarray, where: str, called_matrix: bool
) -> None:
    """Refuses columns whose numbers are of quite different sizes, unless they are one series."""
    corner, jobs = table[0][0], [k for k, job in enumerate(across) if _jobs([job])]
    if len(values) < 2 or len(jobs) < 2 or _is_series([across[k] for k in jobs]):
        return
    sizes = np.abs(values[:, jobs])
    least = np.where(np.isfinite(sizes), sizes, np.inf).min(axis=0)
    most = np.where(np.isfinite(sizes), sizes, 0).max(axis=0)
    # One number throughout may be a penalty, which forbids the job.
    if len(varied := np.flatnonzero(least < most)) < 2:
        return
    large, small = varied[least[varied].argmax()], varied[most[varied].argmin()]
    factor = _SCALES_APART[called_matrix or is_blank(corner) or _names_an_axis(corner)]
    if least[large] >= factor * most[small]:
        one, other = (quoted(across[jobs[k]]) for k in (small, large))
        cause = f"{one} is at most {most[small]:g} and {other} at least {least[large]:g}"
        cause = f"this is no cost matrix: {cause}, so they are not one quantity"
        raise _refusal(table[:_ROWS_CHECKED], where, cause)


def is_numbering(cells: Row) -> bool:
    """Whether these count upwards, as row numbers do."""
    numbers = _whole_numbers(cells)
    return bool(numbers) and (np.diff(numbers) == 1).all() and (numbers[0] < 2 or len(numbers) > 2)


def _refusal(head: Sequence[Row], where: str, cause: str) -> NoInstanceError:
    """Offers the readings that can work, and no others."""
    corner, across, down = head[0][0], head[0][1:], [row[0] for row in head[1:]]
    while across and is_blank(across[-1]):
        across = across[:-1]
    works = {
        "both": _can_label(across) and _can_label(down),
        "top": _can_label([corner, *across]) and _are_costs(down),
        "side": _can_label([corner, *down]) and _are_costs(across),
        "none": _are_costs([corner, *across, *down]),
    }
    ways = [way for way, can in works.items() if can]
    if not ways or not all(_are_costs(row[1:_ROWS_CHECKED]) for row in head[1:]):
        return NoInstanceError(f"{where}: {cause}")
    fixes = ", or ".join(f"--set {LABELS.name}={way} if {_MEANINGS[way]}" for way in ways)
    return NoInstanceError(f"{where}: {cause}. To read it as a matrix, add {fixes}")


def _why_a_known_table(header: Row) -> str | None:
    names = {header_key(cell) for cell in header if not is_blank(cell)}
    for problem in BUILT_IN.values():
        for table in problem.tables:
            if len(table.columns) > 1 and not table.missing(names):
                fix = "name the folder that holds all the tables"
                return f"it is like {problem.name}'s table '{table.name}': {fix}"
    if {"job", "task", "agent", "worker"} & set(map(header_key, header[1:])):
        return "a list of pairs goes in a folder, as pairs.csv beside agents.csv"
    return None


def _why_no_matrix(head: Sequence[Row], rows: int, called_matrix: bool) -> str | None:
    corner, across, down = head[0][0], _jobs(head[0][1:]), [row[0] for row in head[1:]]
    for_data = "for `crowdopt inspect` and `generate --from`"
    if _has_positions(head):
        return f"it is a table of positions, {for_data}"
    timed = not _TIMES.isdisjoint(_words(corner)[:1] + _words(corner)[-1:])
    dates = [_DATE] if _words(corner) and _names_an_edge(corner) and not timed else [_DATE, _STAMP]
    # A corner such as `Time` may also say what the cells hold, or be the first of a series.
    counted = timed and _are_costs(down) and not _joins(corner, across)
    if counted or any(_mostly(pattern, down) for pattern in (*dates, _CLOCK)):
        return f"it has times down the side, as a log has, which is {for_data}"
    # Times of day across the top are shifts to be filled.
    if any(_mostly(pattern, across) for pattern in dates):
        return "it has dates across the top, as a table of readings has"
    if measures := _measures(head[0]):
        return f"it is a list of records, with columns such as {' and '.join(measures[:2])}"
    if called_matrix:
        return None
    for k in range(1, min(map(len, (*head, range(_ROWS_CHECKED))))):
        if any(_mostly(pattern, [row[k] for row in head[1:]]) for pattern in (_DATE, _STAMP)):
            return f"its column {k + 1} holds times, as a log's does, which is {for_data}"
    if is_blank(corner):
        return None
    if _STATION.match(str(corner)) and any(_SENSED.intersection(_words(c)[:1]) for c in across):
        return f"it is a table of readings, {for_data}"
    if len(across) > 1 and _mostly(_PERIOD, across) and not _are_costs(down):
        return "it has years or months across the top, as a table of statistics has"
    if rows >= max(_LONG_LIST, _ROWS_A_COLUMN * len(across)) and not _is_series(across):
        return f"it is a list of {rows:,} records with {len(across) + 1} columns"
    return None


def _has_positions(head: Sequence[Row]) -> bool:
    corner, names = head[0][0], [" ".join(_words(cell)) for cell in head[0]]
    if {"lat", "latitude"} & {*names} and {"lon", "lng", "long", "longitude"} & {*names}:
        return True
    if not {"x", "y"} <= {*names} or is_blank(corner) or re.search(r"[/\\]|cost", str(corner)):
        return False
    if _STATION.match(str(corner)):
        return True
    # Jobs may be called x and y too, but then with a forbidden pair, or among other letters.
    places = [names.index("x"), names.index("y")]
    numbers = [number_or_nan(str(row[k])) for row in head[1:] for k in places if k < len(row)]
    if "w" in names[1:] or not np.isfinite(numbers).all():
        return False
    of_agents = not (_NAMING - _IDS).isdisjoint(_words(corner))
    textbook = list(head[0][1:]) == [*"XYZ"] and all(n >= 0 and n.is_integer() for n in numbers)
    return "z" not in names or not (of_agents or textbook)


def _measures(header: Row) -> list[str]:
    """The headers that name a quantity, if they show that the columns are not of one kind."""
    across = _jobs(header[1:])
    named = [_measure(cell) for cell in across]
    found = [quoted(cell) for cell, measure in zip(across, named, strict=True) if measure]
    if any(len(_words(cell)) == 1 and _words(cell)[0] in _MEASURES for cell in across):
        return found
    return found if len(set(named) - {None}) > 1 and 2 * len(found) > len(across) else []


def _measure(header: Any) -> str | None:
    """The quantity that a header ends in, but for a short unit: `Price check` is a job."""
    for word in reversed(_words(header)):
        if word in _MEASURES:
            return word
        if len(word) > 3:
            break
    return None


def _side(corner: Any, across: Row, down: Row, inner: Row) -> Verdict:
    """What the first column holds."""
    if _joins(corner, across):
        if holds_words(np.array(down, dtype=object)):
            # If `Task 1` heads the labels, every header may stand one column too far left.
            return "in doubt" if any(map(str.isdigit, str(corner))) else "labels"
        return _joined(corner, down, inner)
    if not _are_costs(down):
        return "labels"
    if _names_an_edge(corner) and not _lacks_its_first(across):
        return _named(corner, down, across, inner)
    if _HINTS_AT_LABELS.search(str(corner)) and (is_numbering(down) or _stand_apart(down, inner)):
        return "labels" if _names_an_edge(corner) else "probably labels"
    return "in doubt"


def _top(corner: Any, across: Row, down: Row, inner: Row, tall: bool) -> Verdict:
    """What the first row holds. `tall` says that there are agents enough without it."""
    if not _are_costs(across):
        return "labels"
    if _joins(corner, down):
        return _joined(corner, across, inner)
    if _names_an_edge(corner):
        return _named(corner, across, down, inner)
    if not (_words(corner) or _are_costs(down)):
        return "labels"
    if _is_cost(corner) or not _whole_numbers(across):
        return "in doubt"
    listed = _is_series(down) and not _lacks_its_first(down)
    if is_numbering(across) and listed:
        return "labels"
    counted = is_numbering(across) and (tall or _HINTS_AT_LABELS.search(str(corner)))
    return "probably labels" if listed or counted or _stand_apart(across, inner) else "in doubt"


def _joined(corner: Any, edge: Row, inner: Row) -> Verdict:
    """What numbers are under a corner that resembles the other edge's labels."""
    # `Job owner` only shares a word with `Job paint`, whereas `Job 1` is counted with `Job 2`.
    counted = any(len(w) == 1 or w.isdecimal() or w == "one" for w in _words(corner, units=True))
    return (
        "costs" if counted and not (is_numbering(edge) or _stand_apart(edge, inner)) else "in doubt"
    )


def _named(corner: Any, edge: Row, other: Row, inner: Row) -> Verdict:
    """What numbers are under a corner that could name them. `Driver` may as well be a job."""
    if not _words(corner) or is_numbering(edge) or _stand_apart(edge, inner):
        return "labels"
    if _is_series(other) or _are_costs(other) or re.search(r"[/\\]", str(corner)):
        return "labels"
    sure = _HINTS_AT_LABELS.search(str(corner)) and _whole_numbers(edge)
    return "probably labels" if sure else "in doubt"


def _may_start_with_a_forbidden_pair(head: Sequence[Row], across: Row, down: Row) -> bool:
    """Numbers along both edges that are no likely ids, as where a diagonal is blank."""
    if not (_are_costs(across) and _are_costs(down)) or list(across) == list(down):
        return False
    if is_numbering(across) or is_numbering(down):
        return False
    diagonal = [row[k] for k, row in enumerate(head) if k < len(row)]
    whole = _whole_numbers(across) or _whole_numbers(down)
    return not whole or (len(diagonal) > 2 and all(map(is_blank, diagonal)))


def _words(cell: Any, units: bool = False) -> list[str]:
    """`WorkerID (h)` is worker and id, and with `units` also h. `T1` is t and 1."""
    text = str(cell) if units else _BRACKETS.sub(" ", str(cell))
    return [word.casefold() for word in _WORD.findall(text)]


def _jobs(header: Row) -> list[Any]:
    return [cell for cell in header if not is_blank(cell) and header_key(cell) not in CAPACITIES]


def _names_an_edge(corner: Any) -> bool:
    """Whether the corner says what the labels are, as `Worker ID` and `from/to` do."""
    words = _words(corner)
    if not words or "\\" in str(corner) or words[0] == "unnamed":
        return not _is_cost(corner)
    if "/" in str(corner) and _NAMING.intersection(words):
        return True
    return (
        words[-1] in _IDS or _NAMING.issuperset(words) or (len(words) == 1 and words[0] in _TIMES)
    )


def _names_an_axis(corner: Any) -> bool:
    return bool(_AXES.intersection(_words(corner))) or "\\" in str(corner)


def _joins(corner: Any, others: Row) -> bool:
    """Whether the corner is one of the series that the other labels make."""
    own = _words(corner, units=True)
    if not own or not others or _NAMING.issuperset(own) or _is_cost(corner):
        return False
    if any(mark in str(corner) and mark not in str(others[0]) for mark in "/\\"):
        return False
    return own[-1] not in _IDS and _is_series([corner, *others])


def _is_series(labels: Row) -> bool:
    """Whether the labels are alike: `Task 1, Task 2`, `paint_cost, weld_cost` or `A, B`."""
    labels = labels[:_ROWS_CHECKED]
    words = [_words(label, units=True) for label in labels]
    if len(words) < 2 or not all(words):
        return False
    if all(len(w) == len(w[0]) == 1 and w[0].isalpha() for w in words):
        return bool((np.diff([ord(w[0]) for w in words]) == 1).all())
    # A unit that all share says nothing of the kind.
    backwards = [_words(label)[::-1] for label in labels]
    return _share_a_stem(words) or _share_a_stem(backwards)


def _share_a_stem(labels: Sequence[list[str]]) -> bool:
    """One word in common, and after it a number, a letter or a word in the first two alike."""
    first, second, *_ = labels
    if min(len(first), len(second)) < 2 or first[0].isdigit() or first[0] != second[0]:
        return False
    one, other = ("number" if w[1].isdigit() else min(len(w[1]), 2) for w in (first, second))
    # A series may end in a label such as `Spare`.
    return one == other and 2 * sum(w[:1] == first[:1] for w in labels) > len(labels)


def _lacks_its_first(labels: Row) -> bool:
    """Whether a series starts at 2 or B, so that the corner may stand for its first."""
    return _is_series(labels) and _words(labels[0], units=True)[-1] in ("2", "b")


def _stand_apart(cells: Row, costs: Row) -> bool:
    """Whether these are written as ids are: with zeros in front, or longer than any cost."""
    if not (numbers := _whole_numbers(cells)):
        return False
    if any(re.fullmatch(r"0\d+", str(cell).strip()) for cell in cells):
        return True
    sizes = (abs(number_or_nan(str(cell))) for cell in costs)
    largest = max(filter(np.isfinite, sizes), default=0)
    return min(numbers) >= 100 and 10 ** (len(str(min(numbers))) - 1) > largest


def _whole_numbers(cells: Row) -> list[int]:
    """The cells as numbers if they are whole, not negative and all different, or else none."""
    found = [re.fullmatch(r"([0-9]{1,18})(?:[.,]0{1,2})?", str(cell).strip()) for cell in cells]
    numbers = [int(match[1]) for match in found if match]
    return numbers if len(set(numbers)) == len(cells) else []


def _mostly(pattern: re.Pattern[str], cells: Row) -> bool:
    return 2 * sum(bool(pattern.fullmatch(str(cell).strip())) for cell in cells) > len(cells)


def _is_cost(cell: Any) -> bool:
    text = "" if cell is None else str(cell).strip().lower()
    if looks_like_number(text):
        return not _DATE.fullmatch(text)
    return text in FORBIDDEN or text in _NO_COST or is_error_mark(text)


def _are_costs(cells: Row) -> bool:
    return all(map(_is_cost, cells))


def _can_label(cells: Row) -> bool:
    names = {str(cell).strip() for cell in cells if not is_blank(cell)}
    return len(names) == len(cells) > 0
