"""Scorings from research software and public data sets."""
