"""Starting and ending the window's process."""
