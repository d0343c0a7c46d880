"""The multi-category model, with its margins and equilibrium prices."""
