"""Luna's annotation files."""
