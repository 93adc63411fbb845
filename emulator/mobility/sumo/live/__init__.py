"""SUMO step by step, through libsumo.

libsumo holds one simulation in a process, and a crash in it ends that process. So each simulation
gets a process of its own, which is called over a pipe (`connection.py`). `server.py`, `traffic.py`
and `driving.py` run in that process, and import nothing of beamcast's.
"""
