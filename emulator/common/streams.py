"""Random streams. Each is derived from the seed and a name; there is no global generator."""

import hashlib
from collections.abc import Sequence

import numpy as np

from emulator.common.arrays import Ints, Keys


def stream_key(seed: int, name: str) -> int:
    """64 bits that are the same on every machine and in every process."""
    digest = hashlib.blake2b(f"{seed}/{name}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def chance(seed: int, name: str) -> float:
    """One draw, uniform from 0 to 1."""
    return stream_key(seed, name) / 2**64


def stream(seed: int, name: str) -> np.random.Generator:
    return np.random.default_rng(stream_key(seed, name))


class NodeKeys:
    """A key for each node, by its name. The list of names may grow."""

    def __init__(self, seed: int, use: str, names: Sequence[str]) -> None:
        self._seed, self._use, self._names = seed, use, names
        self._keys: Keys = np.zeros(0, np.uint64)

    def __getitem__(self, nodes: Ints) -> Keys:
        if len(self._keys) < len(self._names):
            new = (f"{self._use}/{name}" for name in self._names[len(self._keys) :])
            keys = np.array([stream_key(self._seed, name) for name in new], np.uint64)
            self._keys = np.concatenate([self._keys, keys])
        return self._keys[nodes]
