"""What every layer needs: errors, array types, units, random streams, text files."""
