"""The ensemble on any faults: beliefs give priorities, and a forest is a set of independent edges."""
