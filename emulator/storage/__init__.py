"""The stored format: its folders and tables, and writing them."""
