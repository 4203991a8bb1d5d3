"""The standard table: one estimator, and the list of extractors."""
