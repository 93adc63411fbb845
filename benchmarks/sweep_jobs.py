"""Time the same sweep with one job and with two, start-up included.

Run it on an otherwise idle machine: python benchmarks/sweep_jobs.py [--seeds N]
"""

import argparse
import tempfile
import time
from pathlib import Path

import emulator


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=12)
    seeds = parser.parse_args().seeds

    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        emulator.sweep(emulator.load_scenario("paper", {"frames": 1}), Path(folder, "compile"))
        for jobs in (1, 2):
            started = time.perf_counter()
            over = {"frame.slots": [3, 4, 5, 6]}
            out = Path(folder, str(jobs))
            sweep = emulator.sweep("paper", out, over=over, seeds=seeds, jobs=jobs, progress=True)
            seconds[jobs] = time.perf_counter() - started
            print(
                f"jobs = {jobs}: {len(sweep.results)} points of 300 frames in {seconds[jobs]:.1f} s"
            )
    print(f"two jobs give {seconds[1] / seconds[2]:.2f} times the rate of one")


if __name__ == "__main__":
    main()
