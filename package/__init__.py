"""Exact optima and valid bounds for task allocation in crowdsensing.

The library is in `crowdopt.models`, `.instances`, `.solvers` and `.benchmarks`.
"""

__version__ = "0.1.0"

__all__ = ["__version__"]
