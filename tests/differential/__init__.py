"""Seeded awkward instances on every back end, against brute force: `make differential`."""
