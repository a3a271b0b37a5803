"""The backtest: a study rerun as it stood at earlier dates, and scored by what came later."""
