"""In seconds."""

HOUR = 3600.0
DAY = 24 * HOUR
WEEK = 7 * DAY
