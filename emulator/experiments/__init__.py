"""Runs and comparisons: check the input, play it out, store it."""
