"""Exact optima and valid bounds for task allocation in crowdsensing.

The library is in `crowdopt.models`, `.instances`, `.solvers` and `.benchmarks`.
"""

__version__ = "0.1.0"

# `Problem.evaluate` falls back on the model, which takes a solver. `models` lies below `solvers`
# and may be all that a program imports, so this root joins the two. It is text, to load on demand.
SCORE_THROUGH_MODEL = "crowdopt.solvers.milp.through_model:score"

__all__ = ["__version__"]
