"""The public functions on data frames, which need no study folder."""
