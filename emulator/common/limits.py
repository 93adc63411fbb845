"""How large an input may be. docs/limits.md states each of these."""

MOST_NODES = 10_000  # in the tree at one time
MOST_ANTENNAS = 16  # the kernels' scratch space is sized for this
MOST_FRAMES = 100_000_000
MOST_NODE_SECONDS = 2_500_000  # of built-in movement, which is made before the run
MOST_METRES = 1_000_000_000  # from the origin
MOST_SWEEP_POINTS = 100_000
MOST_EXTENDS = 50
MOST_BEACON_HZ = 1000
MOST_FRAME_BYTES = 2304  # of payload under contention: what an 802.11 frame can hold
MOST_MESSAGE_BYTES = 65_535

MOST_TEXT_BYTES = 10**7  # of a scenario, which is read whole
MOST_LINE_CHARACTERS = 5 * 10**7
MOST_UNPACKED_BYTES = 10**11
# Traces shrink to a tenth or so. Past the first bytes, far more than that is no trace.
MOST_PACKING, PACKING_FREE_BYTES = 200, 10**8
MOST_COPIED_BYTES = 5 * 10**7  # of input files, into a run's folder
MOST_CACHED_BYTES = 2 * 10**10  # of what is kept of large traces
MOST_SAMPLES = 20_000_000  # of a trace, within the run's time

# Of one node's application
MOST_TIMERS_WAITING = 100_000
MOST_TIMERS_A_MS = 10_000  # that go off within one simulated millisecond
MOST_MESSAGES_A_MS = 20_000  # that are sent within one, and likewise
MOST_DELIVERIES_A_MS = 500_000  # each message counts once for each of its receivers
MOST_LOG_ROWS_A_MS = 200_000
MOST_LOG_BYTES_A_MS = 2 * 10**8
MOST_LOG_COLUMNS = 1000  # of all nodes together
LONGEST_STANDSTILL_S = 600  # of a live SUMO that has no end

# Of `live`
MOST_WAITING_BYTES = 10**8  # of datagrams that have come, while the emulation is behind
LONGEST_LIVE_S = 3600  # by default, on built-in movement
