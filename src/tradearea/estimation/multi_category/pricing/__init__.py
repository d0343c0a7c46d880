"""Elasticities, margins and equilibrium prices by chain and category, on the multi-category model."""
