"""From a bench file to connected instruments, and back to a safe state."""
