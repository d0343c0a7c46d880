"""Substitution, concentration and the merger screen, from a fitted model's predicted revenues."""
