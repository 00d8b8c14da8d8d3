"""What lets a script for pymatching run unchanged: its arguments, inputs and graph methods."""
