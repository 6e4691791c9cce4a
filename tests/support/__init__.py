"""Fixtures, strategies and plain reference implementations that share no code with crowdopt."""
