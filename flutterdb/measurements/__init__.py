"""Tables anchored to measurements: shapes matched to pressures, and imported load histories."""
