"""Packets spread from relay to relay, to all who hear them."""
