"""Lagrangian relaxation of the assignment rows, and the searches that are built on it.

With a price u[j] on each job, every agent solves a knapsack alone, in which a pair earns
u[j] - cost. The sum of the prices less the knapsacks' profits is a lower bound L on the cost,
whatever the prices are.
"""
