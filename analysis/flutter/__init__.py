"""Stability of M q̈ + C q̇ + (1 + ig) K q = ½ρU² QHH(k) q. See docs/flutter.md."""
