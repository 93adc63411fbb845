"""Running the installed SUMO for its trace, with the user's files left as they are."""

from emulator.mobility.sumo.configuration import sumo_inputs

__all__ = ["sumo_inputs"]
