"""The report's opening: five answers for each book, and the detail behind them."""
