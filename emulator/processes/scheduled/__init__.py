"""Scheduled access: sounding, feedback, the controller, slots, and forwarding down a tree."""
