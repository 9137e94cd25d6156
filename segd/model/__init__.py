"""The typed words that every other part shares."""
