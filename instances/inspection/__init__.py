"""How a file or folder is understood, before anything is built on it.

`kinds` finds out what a source holds and reads it, and `summary` says what was read.
"""
