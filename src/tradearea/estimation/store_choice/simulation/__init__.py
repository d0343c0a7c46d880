"""A simulated panel whose trips follow the store choice model."""
