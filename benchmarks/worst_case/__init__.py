"""Searches small instances for the one on which a method does worst."""

from .hunt import assert_ratio, stress
from .outcome import WorstCase

__all__ = ["WorstCase", "assert_ratio", "stress"]
