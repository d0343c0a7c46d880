"""Drafts a study file from the data files in a folder."""
