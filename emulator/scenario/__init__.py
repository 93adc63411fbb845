"""A file becomes one frozen, validated Scenario."""
