"""Data in memory: from a long table to recordings, and back."""
