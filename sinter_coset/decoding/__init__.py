"""The decoder: numba kernels, a file for each step, and the class that drives them."""
