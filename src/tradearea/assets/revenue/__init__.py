"""The revenue model: its market, its fit, and the competition that it implies."""
