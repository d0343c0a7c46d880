"""Simulated markets with known parameters."""
