"""The families of cases, and the solves that each case gets."""

import shutil
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

import numpy as np

from . import assignment, changes, huge, online, pstasker, sparse
from .awkward import pick
from .case import Solve

IN_PROCESS = ["highs", "cpsat"] + ["scip"] * bool(find_spec("pyscipopt"))
PROGRAMS = [name for name, program in (("cbc", "cbc"), ("glpk", "glpsol")) if shutil.which(program)]


@dataclass(frozen=True)
class Family:
    draw: Callable
    # These run on every back end.
    everywhere: tuple[Solve, ...]
    # These seldom or never reach a back end, so one is enough.
    anywhere: tuple[Solve, ...] = ()
    # How many cases in each round.
    share: int = 1


EXACT, MILP, BOUND = Solve("exact"), Solve("milp"), Solve("bound")
_ROUTES = tuple(Solve("exact", route=route) for route in ("tree", "bundles", "milp"))
_TUNED = (EXACT, *_ROUTES, Solve("exact", route="merged"), Solve("uncompiled"), BOUND)
_ONCE = (EXACT, Solve("exact", route="prices"), BOUND)


def _changed(kinds, share=1):
    return Family(partial(changes.changed_case, changes=kinds), (Solve("model"),), share=share)


FAMILIES = {
    "gap": Family(assignment.gap_case, (MILP,), (EXACT, *_ROUTES, BOUND), 3),
    "gap-alike": Family(assignment.alike_case, (Solve("exact", route="merged"),), (EXACT,), 2),
    "office": Family(assignment.office_case, (MILP,), (EXACT, *_ROUTES, BOUND)),
    "slot": Family(online.slot_case, (MILP,), (EXACT, BOUND)),
    "once": Family(partial(online.once_case, utility="value"), (MILP,), _ONCE),
    "once-fair": Family(partial(online.once_case, utility="fairness"), (MILP,), _ONCE),
    "poc": Family(online.poc_case, (MILP,), (EXACT, Solve("exact", route="periods"), BOUND)),
    "pstasker": Family(pstasker.decimal_case, (MILP, EXACT), (BOUND,), 3),
    "pstasker-scaled": Family(pstasker.scaled_case, (MILP,), (EXACT, BOUND)),
    "sparse": Family(partial(sparse.sparse_case, kinds=("knn", "idw")), (MILP,), (EXACT, BOUND)),
    "sparse-ridge": Family(partial(sparse.sparse_case, kinds=("ridge",)), (), (EXACT, BOUND)),
    "switches": _changed(changes.SWITCHES, 2),
    "open-switches": _changed((changes.unbounded_switch,)),
    "domains": _changed((changes.domain,)),
    "rows": _changed(changes.ROWS, 3),
    "huge-gap": Family(huge.gap_case, (MILP,), _TUNED, 2),
    "huge-built-in": Family(huge.built_in_case, (MILP,), (EXACT, BOUND)),
    "huge-own": Family(huge.own_case, (EXACT,), (BOUND,), 2),
    "tiny-weights": Family(huge.tiny_weights_case, (MILP,), _TUNED),
}


def _rng(family, seed, purpose):
    # By name and not by position, so that a new family leaves the others' cases as they are.
    return np.random.default_rng([seed, zlib.crc32(f"{family} {purpose}".encode())])


def draw(family, seed):
    return FAMILIES[family].draw(_rng(family, seed, "case"))


def solves_of(family, seed, only=None):
    """A case's solves, or those on the back ends in `only`."""
    rng, own = _rng(family, seed, "solves"), FAMILIES[family]
    # A program costs a process and two files a solve, so it sees a quarter of the cases.
    backends = IN_PROCESS + PROGRAMS * (rng.random() < 0.25)
    one, hurry = pick(rng, *backends), pick(rng, 0, 0.002, 0.005, 0.01, *[None] * 8)
    solves = [Solve(s.method, name, s.route) for s in own.everywhere for name in only or backends]
    solves += [Solve(s.method, one, s.route) for s in own.anywhere if not only or one in only]
    if hurry is not None and (not only or one in only):
        solves.append(Solve(pick(rng, *own.everywhere, *own.anywhere).method, one, hurry=hurry))
    return solves


def schedule(count, first_seed=0, families=FAMILIES, only=None):
    """(family, seed, solves) for as many whole cases as make up `count` solves."""
    rota = [name for name in families for _ in range(FAMILIES[name].share)]
    seed = first_seed
    while count > 0:
        family = rota[seed % len(rota)]
        if solves := solves_of(family, seed, only):
            yield family, seed, solves
        count, seed = count - len(solves), seed + 1
