"""`selftest`: whether a problem's model and its evaluator say the same on small instances."""

from .outcome import SelfTest
from .running import selftest

__all__ = ["SelfTest", "selftest"]
