"""When a stream is examined."""
