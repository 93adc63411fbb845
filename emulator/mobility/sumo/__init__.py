"""Running SUMO, for its trace or step by step, with the user's files left as they are."""

from emulator.mobility.sumo.configuration import sumo_inputs

__all__ = ["sumo_inputs"]
