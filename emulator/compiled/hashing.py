"""Random numbers that are computed from a key and a counter, and not drawn in sequence."""

import numpy as np

from emulator.compiled.jit import inlined


@inlined
def mix(key: np.uint64, counter: int) -> np.uint64:
    """The SplitMix64 generator, started at `key` and read at position `counter`."""
    z = key + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def uniform(key: np.uint64, counter: int) -> float:
    """In (0, 1)."""
    return (float(np.int64(mix(key, counter) >> np.uint64(12))) + 0.5) * 2.0**-52
