"""Why an instance has no solution, and which of several optima is nearest to a given solution."""
