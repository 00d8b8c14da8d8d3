"""Error rates below sampling's reach: annealing, weak spots, runs, their pool and their file."""
