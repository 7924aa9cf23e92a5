"""The inverse method: the shape with which the TSD solver reproduces given steady pressures."""
