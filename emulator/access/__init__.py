"""The ways to share the air: a package for each, and the registry that names them."""
