"""DuckDB: connections, the table catalog, the SQL runner, fingerprints and publishing."""
