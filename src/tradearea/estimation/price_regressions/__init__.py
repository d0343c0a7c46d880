"""Regressions of scanner prices on exposure to bans on below-cost pricing."""
