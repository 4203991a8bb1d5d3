"""Small numerical tools that know nothing of sleep: array types, runs and safe division."""
