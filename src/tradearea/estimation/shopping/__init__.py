"""The small models that fill a panel's gaps: income, and which of a chain's stores was visited."""
