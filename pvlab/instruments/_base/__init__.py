"""What every driver builds on: interfaces, clocks, queries and retries."""
