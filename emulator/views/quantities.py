"""How a summary's figures and a scenario's keys are named on an axis."""

from emulator.results.tables import LINK_CAUSES
from emulator.views.packet_figures import PACKET_FIGURES

_DELAYS = {
    "latency": "Latency",
    "inter_reception": "Time between receptions",
    "all_informed": "Time until all are informed",
}
FIGURE_TITLES = {
    "connectivity": "Connectivity (share of frames)",
    "mean_power_mw": "Mean power (mW)",
    "sum_rate_bps_hz": "Sum rate (bit/s/Hz)",
    **{name: own.axis for name, own in PACKET_FIGURES.items()},
    "busy_ratio": "Busy ratio (share of time)",
    "collisions": "Collisions (pairs of vehicles)",
    "mean_trip_time_s": "Mean trip time (s)",
    "connectivity_product": "Product of the links' success rates",
    "connectivity_ceiling": "Connectivity ceiling (share of frames)",
    "connectivity_bound": "Connectivity bound (share of frames)",
    "power_bound_mw": "Power bound (mW)",
    "link_outage": "Links in outage (share)",
    "mean_slots": "Mean slots a frame",
    "mean_nodes": "Mean nodes present",
    "mean_network_nodes": "Mean nodes in the network",
    "mean_parent_changes": "Parent changes a frame",
    "mean_csi_reports": "Channels reported a frame",
    "mean_csi_age_ms": "Mean age of CSI (ms)",
    "outage_burst_mean_frames": "Mean outage burst (frames)",
    "outage_burst_max_frames": "Longest outage burst (frames)",
    "control_bits_per_frame": "Control a frame (bits)",
    "control_airtime_ms": "Control airtime a frame (ms)",
    "control_airtime_per_packet_ms": "Control airtime a packet (ms)",
    "control_overruns": "Frames with control overrun",
    **{name: f"Deliveries {name.replace('_', ' ')}" for name in ("offered", "lost", "in_flight")},
    "delivered": "Deliveries made",
    "messages": "Messages sent",
    "trips": "Trips finished",
    "late_p99_ms": "Lateness, 99th percentile (ms)",
    **{f"outages_{cause}": f"Outages: {cause.replace('_', ' ')}" for cause in LINK_CAUSES},
    **{
        f"{name}_p{percent}_ms": f"{words}, {percent}th percentile (ms)"
        for name, words in _DELAYS.items()
        for percent in (50, 95, 99)
    },
}
_KEY_NAMES = {
    "mobility.nodes": "Nodes",
    "mobility.file": "Trace",
    "mobility.sumo_seed": "SUMO's seed",
    "mobility.speed_mps": "Speed",
    "mobility.length_m": "Length of road",
    "radio.antennas": "Antennas, M",
    "radio.max_power_dbm": "Transmit power",
    "radio.noise_dbm": "Noise power",
    "radio.carrier_ghz": "Carrier frequency",
    "radio.bandwidth_mhz": "Bandwidth",
    "radio.rate_mbps": "Data rate",
    "radio.coding": "Code",
    "channel.exponent": "Path loss exponent",
    "channel.rice_k": "Rice factor, K",
    "channel.fading": "Fading",
    "channel.path_loss": "Path loss",
    "access.forwarding": "Forwarding",
    "access.jitter_ms": "Flooding's jitter",
    "access.cbf_range_m": "CBF's range",
    "csi.gamma": "CSI error, gamma",
    "csi.period_ms": "Report period",
    "csi.loss_probability": "Report loss (probability)",
    "csi.bits": "Bits for each reported number",
    "frame.slots": "Slots a frame, Ns",
    "scheduler.algorithm": "Scheduler",
    "scheduler.planning_ms": "Planning time",
    "network.routing": "Routing",
    "stream.rate_bps_hz": "Stream rate, C",
    "stream.message_bytes": "Packet size",
    "stream.load": "Load (packets a frame)",
    "beacons.rate_hz": "Beacon rate",
    "beacons.bytes": "Beacon size (bytes)",
}
# The longer of two endings comes first.
_UNITS = {
    **{"_bps_hz": "bit/s/Hz", "_mps2": "m/s²", "_mps": "m/s", "_mbps": "Mbit/s", "_ms": "ms"},
    **{"_dbm": "dBm", "_db": "dB", "_ghz": "GHz", "_mhz": "MHz", "_hz": "Hz", "_mw": "mW"},
    **{"_mj": "mJ", "_bytes": "bytes", "_deg": "°", "_m": "m", "_s": "s"},
}


def figure_title(name: str) -> str:
    return FIGURE_TITLES.get(name) or key_title(name)


def key_title(key: str) -> str:
    """A key carries its unit in its ending, and so may an option of the user's."""
    ending = next((ending for ending in _UNITS if key.endswith(ending)), "")
    words = key.rpartition(".options.")[2].removesuffix(ending).replace(".", " ").replace("_", " ")
    name = _KEY_NAMES.get(key) or (words[:1].upper() + words[1:]).replace("Csi ", "CSI ")
    return f"{name} ({_UNITS[ending]})" if ending else name
