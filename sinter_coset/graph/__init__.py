"""From faults whose pieces are edges to the tables that the decoders read."""
