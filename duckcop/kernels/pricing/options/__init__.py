"""European and American options. Each model prices one option in many markets at once."""
