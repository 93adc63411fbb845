"""What is worked out from stored tables. Each measure is declared once, beside its sum."""
