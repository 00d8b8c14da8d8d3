"""What every engine shares: its interface, splicing, the vote and remembered answers."""
