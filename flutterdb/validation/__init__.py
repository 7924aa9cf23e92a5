"""The installed product against exact and published values."""
