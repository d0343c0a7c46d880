"""Skrainka's model of store choice with continuous spending."""
