"""Signs that data which can be read is probably wrong. Files and data frames are checked by the same rules."""
