"""The cycle-exact model of rtl/. Each file mirrors the modules that its docstring names."""
