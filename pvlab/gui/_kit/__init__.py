"""What every page is built from: theme, widgets, forms, tables, dialogs and background jobs."""
