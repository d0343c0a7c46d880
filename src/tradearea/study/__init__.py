"""The study file: its schema, and what each input must contain."""
