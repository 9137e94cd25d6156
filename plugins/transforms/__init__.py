"""Transforms turn frames of a fast signal into features, before it is segmented."""
