"""What kernels are made of: numba's decorators, and short vectors with their maths."""
