"""The sections of the report that belong to no one subject."""
