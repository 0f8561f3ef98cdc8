"""The command line. Modules here import their heavy dependencies inside each command, to keep --help quick."""
