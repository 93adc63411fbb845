"""Random streams. Each is derived from the seed and a name; there is no global generator."""

import hashlib

import numpy as np


def stream_key(seed: int, name: str) -> int:
    """64 bits that are the same on every machine and in every process."""
    digest = hashlib.blake2b(f"{seed}/{name}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def stream(seed: int, name: str) -> np.random.Generator:
    return np.random.default_rng(stream_key(seed, name))
