from crowdopt.benchmarks.audit.runner import Audit


class Few(Audit):
    """An audit with so few seeds that a test is quick."""

    def seeds(self, quick, full):
        return range(min(quick, 4))
