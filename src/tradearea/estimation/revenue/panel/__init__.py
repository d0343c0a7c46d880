"""The revenue model on several periods, in which openings and closings reveal substitution."""
