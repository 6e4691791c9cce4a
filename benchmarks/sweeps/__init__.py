"""Grids of instances, methods and seeds, run so that they can be resumed."""

from .results import load_results
from .running import bench

__all__ = ["bench", "load_results"]
