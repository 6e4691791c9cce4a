"""Where instances come from: files, real traces and seeded generators."""

from .formats.cost_matrix import from_cost_matrix
from .formats.reading import from_tables, read, read_all
from .formats.solutions import read_solution, write_solution
from .formats.writing import write
from .generators.generating import generate
from .traces.reading import read_movement

__all__ = [
    "from_cost_matrix",
    "from_tables",
    "generate",
    "read",
    "read_all",
    "read_movement",
    "read_solution",
    "write",
    "write_solution",
]
