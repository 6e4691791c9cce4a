"""Where instances come from: files, real traces and seeded generators."""

from .generating import generate
from .matrix import from_cost_matrix
from .reading import from_tables, read, read_all
from .solutions import read_solution, write_solution
from .writing import write

__all__ = [
    "from_cost_matrix",
    "from_tables",
    "generate",
    "read",
    "read_all",
    "read_solution",
    "write",
    "write_solution",
]
