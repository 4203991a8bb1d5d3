"""Models that predict an outcome, and their evaluation on held-out people."""
