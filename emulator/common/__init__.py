"""What every layer needs: errors, limits, array types, units and random streams."""
