"""The engine for graphs: matching for every shot, and then an ensemble where the call is close."""
