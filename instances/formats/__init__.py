"""The files that hold an instance or a solution."""
