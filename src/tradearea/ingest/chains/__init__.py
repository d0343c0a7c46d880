"""Chains from store names: proposing them, the file that the user edits, and its use in a study."""
