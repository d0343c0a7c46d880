"""The assets of a study. Each reads tables, calls the library and writes tables."""
