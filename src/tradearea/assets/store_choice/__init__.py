"""The store choice model, with its margins and simulated mergers."""
