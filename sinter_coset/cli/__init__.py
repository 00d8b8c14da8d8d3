"""The `sinter-coset` command."""
