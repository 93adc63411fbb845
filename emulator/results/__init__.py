"""Stored runs, comparisons and sweeps, as objects."""
