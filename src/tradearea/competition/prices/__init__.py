"""Prices after a merger, from revenues and a margin alone (Koh, "Merger Analysis with Unobserved Prices")."""
