"""Time a whole frame with each solver, on the same channels, with logging on.

Run it on an otherwise idle machine: python benchmarks/solvers.py [--frames N]
"""

import argparse
import tempfile
from pathlib import Path

import emulator

SET_UP = {"radio.antennas": 4, "stream.rate_bps_hz": 0.9, "frame.slots": 4}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=300)
    frames = parser.parse_args().frames

    scenario = emulator.load_scenario("paper", {**SET_UP, "frames": frames})
    with tempfile.TemporaryDirectory() as folder:
        solvers = {"scheduler.solver": ["slsqp", "fast"]}
        results = emulator.compare(scenario, Path(folder), over=solvers, progress=True)
        frame_ms = {}
        print(f"paper, M = 4, C = 0.9, Ns = 4, OCSI, {frames} frames")
        for solver, run in results.runs.items():
            frame_ms[solver] = 1e3 * run.info["simulate_s"] / frames
            print(
                f"{solver:>6}: {frame_ms[solver]:7.2f} ms a frame, "
                f"connectivity {run.summary['connectivity']:.3f}, "
                f"power {run.summary['mean_power_mw']:.0f} mW"
            )
        gain = results.differences.iloc[0]
        print(f"fast is {frame_ms['slsqp'] / frame_ms['fast']:.1f} times quicker")
        print(
            f"connectivity, fast - slsqp: {gain['difference']:+.3f} "
            f"[{gain['low']:+.3f}, {gain['high']:+.3f}]"
        )


if __name__ == "__main__":
    main()
