"""The ensemble on the detector graph, which uses correlations and the weights of a single shot."""
