"""Actigraphs that give a count for each epoch."""
