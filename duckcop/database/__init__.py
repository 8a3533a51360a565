"""Connections, the schema and its migrations, and installing the SQL of sql/."""
