"""What is kept on disk, and how the engine is rebuilt from it."""
