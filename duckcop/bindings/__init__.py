"""The catalogue, bound to DuckDB: Arrow UDFs and the native extension."""
