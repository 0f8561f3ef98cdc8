"""Results as text, tables and figures, for the terminal, the report and the window."""
