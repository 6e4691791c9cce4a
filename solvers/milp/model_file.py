"""Writes the matrix that the back ends solve as MPS or LP, with every digit, under safe names."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..core.clock import Clock
from .matrix import MatrixForm, only_objective
from .program import Program

_LONGEST_NAME = 200
# CBC takes names of 100 characters, to which a row's prefix and a number may be added.
_LONGEST_PORTABLE_NAME = 80
_NEGATED = "The objective is negated: the model's maximum is minus the minimum of this file."
# Readers disagree on how an objective's constant is written, but all know a column fixed at 1.
_ONE = "ONE_VAR_CONSTANT"
# What some reader takes for a keyword of either format, or for the start of a number.
_RESERVED = re.compile(
    r"[\d.]|inf|nan|e\d|(e|(min|max)(imi[sz]e|imum)?|subject|such|to|that|st\.?|s\.t\.?|bounds?"
    r"|bin(ary|aries)?|gen(erals?)?|int(egers?)?|semis?|sos[12]?|free|end|lazy|user|name|rows"
    r"|columns|rhs|ranges|endata|marker|obj(sense?|name)|[qc]section|qc?matrix|quadobj|sets"
    r"|indicators|delayedrows|(model|user)cuts|gencons|pwl(obj|nam|con))$",
    re.IGNORECASE,
)
# The defaults of HiGHS and SCIP.
_INFINITE, _LARGEST_ENTRY, _NEGLIGIBLE = 1e20, 1e15, 1e-9
# Sums with such a constant are off by more than 1e-6.
_LARGE_CONSTANT = 1e10


class FileMatrix(NamedTuple):
    """A program's columns, and its rows with one limit each. A sense is E, L or G."""

    program: Program
    matrix: Any
    senses: list[str]
    limits: list[float]
    columns: list[str]
    rows: list[str]
    objective: str = "cost"
    title: str = "model"


def write_model(model: Any, path: Path, minimise: bool = False) -> list[str]:
    """Returns what solvers will misread in the file, which its first lines say too.

    With `minimise`, writes a minimisation, in the part of each format that all readers share.
    """
    form = MatrixForm(model, Clock())
    program, negated = form.program, minimise and form.program.maximise
    if negated:
        program = replace(program, cost=-program.cost, offset=-program.offset, maximise=False)
    names = _Names(_LONGEST_PORTABLE_NAME if minimise else _LONGEST_NAME)
    sheet = _sheet(form, program, names)
    objective = names.of(only_objective(model))
    sheet = sheet._replace(objective=objective, title=_escape(model.name)[:80] or "model")
    comment, lines = FORMATS[path.suffix.lower()]
    doubts = list(_misread_numbers(sheet))
    if abs(program.offset) >= _LARGE_CONSTANT:
        doubts.append(f"the objective's constant, {program.offset:g}, rounds small costs away")
    with path.open("w", encoding="ascii") as file:
        file.writelines(f"{comment} {note}\n" for note in ([_NEGATED] if negated else []) + doubts)
        file.writelines(f"{line}\n" for line in lines(sheet))
    return doubts


class _Names:
    """Hands out names that are legal in both formats, and distinct."""

    def __init__(self, longest: int) -> None:
        self._longest, self._taken, self._stems = longest, set[str](), dict[int, str]()

    def of(self, part: Any) -> str:
        return self.new(self.label(part))

    def label(self, part: Any) -> str:
        """As in `assign(w1,t7)`, with any other character of a label written as %XX."""
        component, index = part.parent_component(), part.index()
        if (name := self._stems.get(id(component))) is None:
            name = self._stems[id(component)] = _escape(component.name)
        if index is not None:
            labels = index if isinstance(index, tuple) else (index,)
            name = f"{name}({','.join(map(_escape, labels))})"
        return name[: self._longest]

    def new(self, name: str) -> str:
        name = f"_{name}" if _RESERVED.match(name) else name
        name = f"{name}#{len(self._taken)}" if name in self._taken else name
        self._taken.add(name)
        return name


def _escape(label: object) -> str:
    def as_bytes(match: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in match[0].encode("utf-8", "replace"))

    return re.sub(r"[^A-Za-z0-9_.]", as_bytes, str(label))


def _sheet(form: MatrixForm, program: Program, names: _Names) -> FileMatrix:
    (height, width), rows, senses, limits, kept = program.matrix.shape, [], [], [], []
    columns = [names.of(variable) for variable in form.variables]
    columns += [names.new(f"auxiliary({k})") for k in range(width - len(columns))]
    labels = [names.label(constraint) for constraint in form.constraints]
    labels += [f"auxiliary({k})" for k in range(height - len(labels))]
    # Readers refuse or repair crossed bounds, and find a row that contradicts a bound infeasible.
    crossed = program.lower > program.upper
    labels += [f"upper_bound({columns[k]})" for k in np.flatnonzero(crossed)]
    capped = sparse.csr_array(sparse.eye_array(width))[np.flatnonzero(crossed)]
    program = program.with_rows(capped, np.full(crossed.sum(), -np.inf), program.upper[crossed])
    program = replace(program, upper=np.where(crossed, np.inf, program.upper))
    # Readers also expect at least one column and one row.
    if program.offset or not width:
        program = _with_constant_as_column(program)
        columns.append(names.new(_ONE))
    if np.isinf([program.row_lower, program.row_upper]).all():
        program = program.with_rows(sparse.csr_array((1, len(columns))), np.zeros(1), np.zeros(1))
        labels.append("empty")
    sides = zip(labels, program.row_lower.tolist(), program.row_upper.tolist(), strict=True)
    for row, (label, low, high) in enumerate(sides):
        # A range becomes two rows, since MPS would round one of its ends.
        ends = [("E", "e", low)] if low == high else [("G", "l", low), ("L", "u", high)]
        ends = [end for end in ends if math.isfinite(end[2])]
        for sense, side, limit in ends:
            rows.append(names.new(f"{'r' if len(ends) > 1 else 'c'}_{side}_{label}_"))
            senses.append(sense)
            limits.append(limit)
            kept.append(row)
    return FileMatrix(program, program.matrix[kept], senses, limits, columns, rows)


def _with_constant_as_column(program: Program) -> Program:
    empty = sparse.csr_array((program.matrix.shape[0], 1))
    return replace(
        program,
        cost=np.append(program.cost, program.offset),
        matrix=sparse.hstack((program.matrix, empty), format="csr"),
        lower=np.append(program.lower, 1),
        upper=np.append(program.upper, 1),
        integer=np.append(program.integer, False),
        offset=0.0,
    )


def _misread_numbers(sheet: FileMatrix) -> Iterator[str]:
    """One example of each kind of number that HiGHS or SCIP does not take as it is written."""
    program, entries = sheet.program, sheet.matrix.tocoo()
    columns, rows = np.arange(len(sheet.columns)), np.arange(len(sheet.rows))
    costs = "cost", program.cost, sheet.columns, columns
    bounds = "bound", np.append(program.lower, program.upper), sheet.columns, np.tile(columns, 2)
    limits = "limit", np.array(sheet.limits), sheet.rows, rows
    terms = "coefficient", entries.data, sheet.rows, entries.row
    huge = _INFINITE, np.finfo(float).max, "HiGHS and SCIP take for infinite"
    large = _LARGEST_ENTRY, np.finfo(float).max, "HiGHS refuses"
    tiny = math.ulp(0), _NEGLIGIBLE, "HiGHS and SCIP take for 0"
    checks = (
        (costs, huge),
        (bounds, huge),
        (limits, huge),
        (terms, large),
        (costs, tiny),
        (terms, tiny),
    )
    for (kind, numbers, names, owner), (least, most, fate) in checks:
        if len(found := np.flatnonzero((least <= np.abs(numbers)) & (np.abs(numbers) <= most))):
            others = f", like {len(found) - 1:,} more" if len(found) > 1 else ""
            name, number = names[owner[found[0]]], numbers[found[0]]
            yield f"{name} has the {kind} {number:g}, which {fate}{others}"


def as_mps(sheet: FileMatrix) -> Iterator[str]:
    """With every column in its place, and both its bounds, since readers' defaults differ."""
    program, matrix = sheet.program, sheet.matrix.tocsc()
    rows, entries = matrix.indices.tolist(), matrix.data.tolist()
    # Without FREE, CBC reads a line with short names by its columns.
    yield f"NAME {sheet.title} FREE"
    yield from ("OBJSENSE", " MAX") * program.maximise
    yield from ("ROWS", f" N {sheet.objective}")
    yield from (f" {sense} {row}" for sense, row in zip(sheet.senses, sheet.rows, strict=True))
    yield "COLUMNS"
    marked = False
    for k, (first, end) in enumerate(pairwise(matrix.indptr.tolist())):
        if program.integer[k] != marked:
            marked = not marked
            yield f" MARKER 'MARKER' '{'INTORG' if marked else 'INTEND'}'"
        name = sheet.columns[k]
        yield f" {name} {sheet.objective} {_number(program.cost[k])}"
        for at in range(first, end):
            yield f" {name} {sheet.rows[rows[at]]} {_number(entries[at])}"
    yield from (" MARKER 'MARKER' 'INTEND'",) * marked
    yield "RHS"
    for row, limit in zip(sheet.rows, sheet.limits, strict=True):
        yield f" RHS {row} {_number(limit)}"
    yield "BOUNDS"
    for name, low, high in zip(sheet.columns, program.lower, program.upper, strict=True):
        yield f" LO BOUND {name} {_number(low)}" if math.isfinite(low) else f" MI BOUND {name}"
        yield f" UP BOUND {name} {_number(high)}" if math.isfinite(high) else f" PL BOUND {name}"
    yield "ENDATA"


def as_lp(sheet: FileMatrix) -> Iterator[str]:
    """One term a line. The objective names every column, so that none is lost or moved."""
    program, matrix, names = sheet.program, sheet.matrix, sheet.columns
    columns, entries = matrix.indices.tolist(), matrix.data.tolist()
    yield from (f"\\ {sheet.title}", "max" if program.maximise else "min", f"{sheet.objective}:")
    for cost, name in zip(program.cost, names, strict=True):
        yield f"{_number(cost, '+')} {name}"
    yield from ("", "s.t.")
    relations = {"E": "=", "L": "<=", "G": ">="}
    for row, (first, end) in enumerate(pairwise(matrix.indptr.tolist())):
        yield from ("", f"{sheet.rows[row]}:")
        yield from (f"{_number(entries[k], '+')} {names[columns[k]]}" for k in range(first, end))
        yield from (f"+0 {names[0]}",) * (first == end)
        yield f"{relations[sheet.senses[row]]} {_number(sheet.limits[row])}"
    yield from ("", "bounds")
    for name, low, high in zip(names, program.lower, program.upper, strict=True):
        yield f" {_number(low)} <= {name} <= {_number(high) if high < math.inf else '+inf'}"
    yield from ("general",) * bool(program.integer.any())
    yield from (f" {names[k]}" for k in np.flatnonzero(program.integer))
    yield "end"


def _number(value: float, sign: str = "") -> str:
    """The shortest text that reads back as the same float."""
    return format(float(value) + 0.0, sign).removesuffix(".0")


# How a comment begins, and the writer.
FORMATS = {".mps": ("*", as_mps), ".lp": ("\\", as_lp)}
