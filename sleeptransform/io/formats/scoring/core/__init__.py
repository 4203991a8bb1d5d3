"""What the readers of scorings share."""
