import gc
import json
import os
import signal
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from crowdopt.cli.app import app

# A shell starts a background job with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)
os.environ["MPLBACKEND"] = "Agg"
# Many tests start processes, and each would compile every module and start a pool of threads.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# A command takes the same route whether or not the kernels are cached.
os.environ["CROWDOPT_COMPILE"] = "wait"
# At the default thresholds, passes over the libraries' many objects take about 5% of the time.
gc.set_threshold(100_000, 20)

# These are the same few examples in every run, and Hypothesis favours empty and tiny ones. They
# find edge cases. Faults in a solver's presolve or search are for test_differential.py to find.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("CROWDOPT_EXAMPLES", 40)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("CROWDOPT_DATA"):
        pytest.skip("CROWDOPT_DATA is not set")
    return Path(os.environ["CROWDOPT_DATA"]).resolve()


@dataclass
class Printed:
    code: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def crowdopt(tmp_path, monkeypatch):
    """Runs a command in a scratch folder. An exception, which a user sees as a traceback, fails."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        result = CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)
        return Printed(result.exit_code, result.stdout, result.stderr)

    return run
