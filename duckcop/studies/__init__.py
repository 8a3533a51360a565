"""Running the studies, and storing and exporting their results."""
