"""From detection events to clusters: compression, growth and the cluster gap."""
