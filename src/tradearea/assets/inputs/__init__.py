"""The user's files, as raw and then checked tables."""
