"""What a whole series' segments are like, once a method has placed the cuts: modes, a table and a chart."""
