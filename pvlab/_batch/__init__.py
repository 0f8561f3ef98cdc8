"""What `pvlab.analyze` does: paths in, results out."""
