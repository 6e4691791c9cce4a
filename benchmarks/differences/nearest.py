"""Of the solutions that are as good as a given one, the one that is most like another."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...models.core.validation import Columns
from ...solvers.core.method import Run
from ...solvers.core.result import meets
from ...solvers.milp.certify import solve_program
from ...solvers.milp.through_model import Linked

_AS_GOOD = 1e-10


def nearest(linked: Linked, good: np.ndarray, like: Columns, run: Run) -> tuple[Columns, bool]:
    """`good` has the model's variables. Also returns whether it was proved that none is nearer.

    The distance is the sum of the differences between the two solutions' decisions.
    """
    program, (terms, constants) = linked.form.program, linked.terms
    wanted, value = linked.decisions.values_for(like)[0] - constants, program.cost @ good
    room = _AS_GOOD * np.abs(program.cost * good).sum()
    limits = (value - room, np.inf) if program.maximise else (-np.inf, value + room)
    program = program.with_rows(sparse.csr_array(program.cost[None]), *np.array(limits)[:, None])

    # A decision that is wanted at one end of its range differs in one direction only.
    rising, falling = terms.maximum(0), terms.minimum(0)
    least = rising @ program.lower + falling @ program.upper
    most = rising @ program.upper + falling @ program.lower
    sign = np.where(wanted <= least, 1.0, np.where(wanted >= most, -1.0, 0.0))
    inner = np.flatnonzero(sign == 0)
    apart, blank = sparse.eye_array(len(inner)), (len(program.row_lower), len(inner))
    program = replace(
        program,
        matrix=sparse.hstack((program.matrix, sparse.csr_array(blank)), format="csr"),
        cost=np.append(terms.T @ sign, np.ones(len(inner))),
        lower=np.append(program.lower, np.zeros(len(inner))),
        upper=np.append(program.upper, (most - least)[inner]),
        integer=np.append(program.integer, np.zeros(len(inner), bool)),
        maximise=False,
        offset=-float(sign @ wanted),
    )
    for side in (1, -1):
        rows = sparse.hstack((side * terms[inner], -apart), format="csr")
        program = program.with_rows(rows, np.full(len(inner), -np.inf), side * wanted[inner])

    start = np.append(good, np.abs(terms[inner] @ good - wanted[inner]))
    found = solve_program(program, run, start)
    if found.x is None or found.objective is None:
        return linked.read(good), False
    return linked.read(found.x[: len(good)]), meets(found.objective, found.bound, False, 1e-6)
