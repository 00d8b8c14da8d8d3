"""All that exists only for numba: its options, its cache, and the small parts that kernels share."""
