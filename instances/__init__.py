"""Where instances come from: files, real traces and seeded generators."""

from .formats.assignment_files import read_assignment
from .formats.cost_matrix import from_cost_matrix
from .formats.reading import from_tables, read, read_all
from .formats.solutions import read_solution, write_solution
from .formats.writing import write
from .generators.generating import generate
from .generators.generator import Generator, Request, numbered
from .traces.reading import read_movement

__all__ = [
    "Generator",
    "Request",
    "from_cost_matrix",
    "from_tables",
    "generate",
    "numbered",
    "read",
    "read_all",
    "read_assignment",
    "read_movement",
    "read_solution",
    "write",
    "write_solution",
]
