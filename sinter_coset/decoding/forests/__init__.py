"""From ambiguous clusters to a coset: regions, forests, elimination, swaps, splicing and the vote."""
