"""The pure job that is done for each window."""
