"""The Euler equations with tangency on the chord line (Beam and Warming, NASA TN D-7605)."""
