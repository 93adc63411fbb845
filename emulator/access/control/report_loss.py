"""Which reports are lost. The draws are by round and name, so all planned methods share them."""

from emulator.common.streams import stream_key


def is_lost(seed: int, loss_probability: float, round_: int, name: str) -> bool:
    """A network in its steady state has an earlier report to fall back on; round 0 has none."""
    if not (round_ and loss_probability):
        return False
    return stream_key(seed, f"report loss/{round_}/{name}") < loss_probability * 2**64
