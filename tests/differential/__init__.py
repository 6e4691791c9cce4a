"""Seeded awkward instances on every back end, against brute force: `make differential`.

It uses the public API only, so it can be run against any release.
"""
