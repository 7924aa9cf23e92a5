"""What users do with a database: lookup, flutter, state space, exports and plots."""
