"""Features of the daily rhythm of any signal."""
