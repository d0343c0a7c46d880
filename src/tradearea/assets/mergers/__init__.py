"""Mergers on a revenue model: screens, remedies and intervals."""
