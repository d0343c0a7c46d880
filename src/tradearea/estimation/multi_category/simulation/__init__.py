"""Simulated shoppers that follow the multi-category model."""
