"""Trace files of every kind, read into tracks. `trace.Trace` is the way in."""
