"""One shot's own weights: heralds, erasures, soft readout and reweighted edges."""
