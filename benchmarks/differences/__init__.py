"""Why one solution is worse than another."""

from .comparing import Difference, diff

__all__ = ["Difference", "diff"]
