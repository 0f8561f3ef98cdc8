"""Where in a grid the curves and tables are."""
