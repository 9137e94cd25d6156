"""The lives of cuts."""
