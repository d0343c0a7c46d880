"""One module for each section of the report. Its template has the same name."""
