"""What the words and numbers in a cell mean."""
