"""Regular vine copulas."""
