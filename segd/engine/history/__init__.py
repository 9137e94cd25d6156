"""What a stream remembers of its points."""
