"""Scenarios, sites and trade areas on a revenue model."""
