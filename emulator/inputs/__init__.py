"""Opening the files that users bring: any encoding, packed or not, as text, table or XML."""
