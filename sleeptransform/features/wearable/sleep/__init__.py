"""Features of many days of sleep/wake labels."""
