"""Finding sync words, and reading the headers behind them."""
