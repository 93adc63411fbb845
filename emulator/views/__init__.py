"""Stored results, shown to a person."""
