"""Dagster definitions, and the two ways to run them: once from the command line, or under the UI."""
