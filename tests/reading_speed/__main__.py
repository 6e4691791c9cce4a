"""Prints processor seconds and peak memory. Each measurement has a process of its own."""

import argparse
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from .made_up import write_cabspotting, write_gowalla
from .readers import measured, with_crowdopt, with_pandas

MOST_RATIO, MOST_GIGABYTES = 3, 3
SETS = {
    "gowalla": (write_gowalla, ("pstasker", "office")),
    "cabspotting": (write_cabspotting, ("office", "once", "pstasker")),
}


def apart(*call):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(*call).result()


def main():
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
