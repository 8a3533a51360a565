"""The market tables: schema versions and file import."""
