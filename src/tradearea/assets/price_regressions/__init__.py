"""Regressions of prices on bans of selling below cost."""
