"""The transonic small-disturbance equation: one discretisation, and the drivers over it."""
