"""How long large data sets take to become instances, against pandas reading the same bytes.

The data is made up, with the layout, size and spread of Gowalla and Cabspotting. Each measurement
has a process of its own, and gives processor seconds and peak memory.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from ...instances import generate

MOST_RATIO, MOST_GIGABYTES = 3, 3


def write_gowalla(path: Path, scale: float = 1.0) -> None:
    """Check-ins in 300 cities of unequal size, which grow more frequent over 20 months."""
    rng = np.random.default_rng(0)
    rows, people = int(6_442_892 * scale), int(107_092 * scale)
    cities = rng.uniform((-40, -125), (60, 150), (300, 2))
    size = 1 / np.arange(2, 302)
    home = rng.choice(300, people, p=size / size.sum())
    user = np.sort((rng.random(rows) ** 2 * people).astype(int))
    city = np.where(rng.random(rows) < 0.05, rng.integers(300, size=rows), home[user])
    seconds = 1_233_700_000 + (rng.random(rows) ** 0.3 * 54e6).astype(int)
    seconds = seconds[np.lexsort((-seconds, user))]
    with open(path, "w", newline="") as file:
        for start in range(0, rows, 500_000):
            part = slice(start, start + 500_000)
            spots = cities[city[part]] + rng.normal(0, 0.04, (len(user[part]), 2))
            times = np.datetime_as_string(seconds[part].astype("datetime64[s]")).tolist()
            venues = rng.integers(1_280_969, size=len(spots)).tolist()
            lines = zip(user[part].tolist(), times, *spots.T.tolist(), venues, strict=True)
            file.writelines(f"{u}\t{t}Z\t{a:.10f}\t{o:.10f}\t{v}\n" for u, t, a, o, v in lines)


def write_cabspotting(folder: Path, scale: float = 1.0, cabs: int = 536) -> None:
    """Cabs that roam a city for three weeks, with a fix a minute or two, newest first."""
    rng, fixes = np.random.default_rng(0), int(11_219_955 * scale / cabs)
    folder.mkdir()
    for cab in range(cabs):
        drift = pd.DataFrame(rng.normal(0, 0.3, (fixes, 2))).ewm(alpha=0.02, adjust=False).mean()
        spots = drift.to_numpy()[::-1] + np.array([37.77, -122.42])
        spots[-200:] = spots[-201]
        times = 1_211_018_400 + np.cumsum(rng.integers(40, 160, fixes))[::-1]
        lines = zip(*spots.T.tolist(), times.tolist(), strict=True)
        text = "".join(f"{lat:.5f} {lon:.5f} {t % 2} {t}\n" for lat, lon, t in lines)
        (folder / f"new_cab{cab:03}.txt").write_text(text)


SETS = {
    "gowalla": (write_gowalla, ("pstasker", "office")),
    "cabspotting": (write_cabspotting, ("office", "once", "pstasker")),
}


def with_pandas(path: Path) -> object:
    if path.is_dir():
        table = pd.concat(pd.read_csv(file, sep=" ", header=None) for file in path.iterdir())
        return pd.to_datetime(table[3], unit="s")
    return pd.to_datetime(pd.read_csv(path, sep="\t", header=None)[1], format="ISO8601")


def with_crowdopt(path: Path, problem: str) -> object:
    return generate(problem, source=path, timezone="UTC")


def measured(read: Callable[..., object], *arguments: object) -> tuple[float, float]:
    """Processor seconds, and the process's peak memory in gigabytes."""
    start = time.process_time()
    read(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - start, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def apart(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="a share of the real size")
    scale, met = parser.parse_args().scale, True
    for name, (write, problems) in SETS.items():
        with TemporaryDirectory() as folder:
            apart(write, path := Path(folder, name), scale)
            base, memory = apart(measured, with_pandas, path)
            print(f"{name}, pandas: {base:.1f} s, {memory:.2f} GB", flush=True)
            for problem in problems:
                seconds, memory = apart(measured, with_crowdopt, path, problem)
                ratio = seconds / base
                print(f"{name}, {problem}: {seconds:.1f} s, {memory:.2f} GB, {ratio:.2f} times")
                met &= ratio <= MOST_RATIO and memory <= MOST_GIGABYTES
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
