"""The hardware decoder: its settings, memory image, cycle-exact twin, and sign-off."""
