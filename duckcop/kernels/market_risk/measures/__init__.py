"""VaR and ES of a sample, of a moving window, and of a book's parts."""
