"""The cycle-exact model of rtl/. Each file mirrors the modules that its docstring names.

In these kernels `x + 0` widens a narrow field, so that numba gives a variable one type.
"""
