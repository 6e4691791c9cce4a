"""Searches small instances for the one on which a method does worst."""

from .outcome import WorstCase
from .search import assert_ratio, stress

__all__ = ["WorstCase", "assert_ratio", "stress"]
