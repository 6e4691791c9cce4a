"""Benchmarks that the Makefile runs in a checkout. Nothing else in the package imports them."""
