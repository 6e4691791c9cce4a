"""The `crowdopt` command: parses arguments, calls the library, prints.

Commands import the library only when they run, so that `--help` answers at once.
"""

from .app import main

__all__ = ["main"]
