"""The two TOML files: the recipe says what to measure, the bench file what is plugged in where."""
