"""The paper's analytic bounds, as functions of arrays."""
