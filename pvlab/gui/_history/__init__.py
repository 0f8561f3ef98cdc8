"""The History page: every run in the lab's folder, and the control chart."""
