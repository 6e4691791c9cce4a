"""The route for agents that take few jobs each, as the workers of `office` do.

Every set of jobs that fits an agent, a bundle, is listed. Choosing one bundle an agent is a set
packing whose LP is whole nearly everywhere; cuts settle the few odd cycles that remain.
"""
