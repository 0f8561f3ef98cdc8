"""What surrounds the measuring: the request, the run file, and the notes on unfinished runs."""
