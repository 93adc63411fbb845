"""How a summary's figures and a scenario's keys are named on an axis."""

from emulator.measures.catalogue import measure_of

_KEY_NAMES = {
    "mobility.nodes": "Nodes",
    "mobility.equipped": "Penetration rate (share equipped)",
    "access.dcc": "DCC",
    "beacons.rule": "Beacon rule",
    "mobility.file": "Trace",
    "mobility.sumo_seed": "SUMO's seed",
    "mobility.speed_mps": "Speed",
    "mobility.length_m": "Length of road",
    "radio.antennas": "Antennas",
    "radio.max_power_dbm": "Transmit power",
    "radio.noise_dbm": "Noise power",
    "radio.carrier_ghz": "Carrier frequency",
    "radio.bandwidth_mhz": "Bandwidth",
    "radio.rate_mbps": "Data rate",
    "radio.coding": "Code",
    "channel.exponent": "Path loss exponent",
    "channel.rice_k": "Rice factor",
    "channel.fading": "Fading",
    "channel.path_loss": "Path loss",
    "access.forwarding": "Forwarding",
    "access.jitter_ms": "Flooding's jitter",
    "access.cbf_range_m": "CBF's range",
    "csi.gamma": "CSI error",
    "csi.period_ms": "Report period",
    "csi.loss_probability": "Report loss (probability)",
    "csi.bits": "Bits for each reported number",
    "frame.slots": "Slots per frame",
    "scheduler.algorithm": "Scheduler",
    "scheduler.planning_ms": "Planning time",
    "network.routing": "Routing",
    "stream.rate_bps_hz": "Stream rate",
    "stream.message_bytes": "Packet size",
    "stream.load": "Load (packets per frame)",
    "sidelink.mcs": "MCS",
    "sidelink.rsrp_dbm": "RSRP threshold",
    "sidelink.subchannel_prbs": "Subchannel size (PRBs)",
    "sidelink.subcarrier_khz": "Subcarrier spacing",
    "sidelink.t2_ms": "T2",
    "beacons.rate_hz": "Beacon rate",
    "beacons.bytes": "Beacon size (bytes)",
}
# The longer of two endings comes first.
_UNITS = {
    **{"_bps_hz": "bit/s/Hz", "_mps2": "m/s²", "_mps": "m/s", "_mbps": "Mbit/s", "_ms": "ms"},
    **{"_dbm": "dBm", "_db": "dB", "_ghz": "GHz", "_mhz": "MHz", "_hz": "Hz", "_mw": "mW"},
    **{"_khz": "kHz", "_mj": "mJ", "_bytes": "bytes", "_deg": "°", "_m": "m", "_s": "s"},
}


def figure_title(name: str) -> str:
    """Of a column of a flat summary."""
    measure = measure_of(name)
    title = measure.title[0].upper() + measure.title[1:]
    unit = measure.unit or ("share" if measure.is_share else "")
    return f"{title} ({unit})" if unit else title


def key_title(key: str) -> str:
    name, unit = _name_and_unit(key)
    return f"{name} ({unit})" if unit else name


def in_words(key: str, value: str) -> str:
    name, unit = _name_and_unit(key)
    return f"{name}: {value} {unit}".rstrip()


def _name_and_unit(key: str) -> tuple[str, str]:
    """A key carries its unit in its ending, and so may an option of the user's."""
    ending = next((ending for ending in _UNITS if key.endswith(ending)), "")
    words = key.rpartition(".options.")[2].removesuffix(ending).replace(".", " ").replace("_", " ")
    name = _KEY_NAMES.get(key) or (words[:1].upper() + words[1:]).replace("Csi ", "CSI ")
    return name, _UNITS.get(ending, "")
