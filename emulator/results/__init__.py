"""Records become tables on disk, and tables become metrics."""
