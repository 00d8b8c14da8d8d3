"""The correlated ensemble. Its candidates are sets of edges of the detector graph, a bit for each."""
