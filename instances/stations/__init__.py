"""Readings of stations, from a table to cycles."""
