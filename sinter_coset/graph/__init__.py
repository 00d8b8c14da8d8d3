"""From an error model to arrays: faults, edges and the tables of path weights."""
