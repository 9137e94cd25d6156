"""The ways in: the ZeroMQ sockets and the source plugins."""
