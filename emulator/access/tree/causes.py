"""Why a link that was on the air failed."""

from emulator.common.arrays import Complex
from emulator.phy.belief import Belief, best_alone, reaches
from emulator.phy.power_control import SlotResult
from emulator.storage.tables import Cause


def outage_cause(
    channel: Complex, result: SlotResult, link: int, foreseen: bool, threshold: float
) -> Cause:
    """Of one of a slot's links. foreseen: whether its plan already fell short of the threshold."""
    if not result.outage[link] and reaches(result.sinr[link], threshold):
        return Cause.BIT_ERRORS
    if len(channel) == 1:
        return Cause.FADING
    if reaches(result.snr[link], threshold):  # with its beam and power, but alone
        return Cause.INTERFERENCE
    if foreseen and reaches(best_alone(Belief.exact(channel[link, link]))[1], threshold):
        return Cause.CROWDED_OUT
    return Cause.FADING
