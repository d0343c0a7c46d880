"""Simulated households that follow the basket model."""
