"""The decoders as sinter sees them: its classes, the names, and the start-up hook."""
