"""The values that every layer shares: airfoils, modes, cases and results."""
