"""Remedies: the sale of stores that clears a merger screen."""
