"""Seeded instances of each problem, synthetic or on real data."""
