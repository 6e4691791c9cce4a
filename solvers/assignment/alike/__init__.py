"""Bounds and routes for agents that see the jobs alike, where a tree drowns in equal branches."""
