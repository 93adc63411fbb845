"""The SimPy processes that play a run out."""
