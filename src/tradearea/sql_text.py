"""Putting names and text into SQL so that they stay names and text."""


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''").replace("\0", "") + "'"


def error_summary(error: Exception) -> str:
    """DuckDB's message, without its echo of a query that the user did not write."""
    return " ".join(str(error).split("\n\nLINE ")[0].split())
