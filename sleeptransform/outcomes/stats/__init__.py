"""Tests and estimates on a table of features: change over visits, and correlations."""
