"""The two ways to read a data set, and what they cost."""

import resource
import sys
import time

import pandas as pd

from crowdopt.instances import generate


def with_pandas(path):
    if path.is_dir():
        table = pd.concat(pd.read_csv(file, sep=" ", header=None) for file in path.iterdir())
        return pd.to_datetime(table[3], unit="s")
    return pd.to_datetime(pd.read_csv(path, sep="\t", header=None)[1], format="ISO8601")


def with_crowdopt(path, problem):
    return generate(problem, source=path, timezone="UTC")


def measured(read, *arguments):
    """Processor seconds, and the process's peak memory in gigabytes."""
    start = time.process_time()
    read(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - start, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
