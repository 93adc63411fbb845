"""The compiled inner loops. Each is tested against a plain NumPy counterpart."""
