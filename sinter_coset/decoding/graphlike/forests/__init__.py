"""From ambiguous clusters to a coset: regions, forests, elimination, swaps and the vote."""
