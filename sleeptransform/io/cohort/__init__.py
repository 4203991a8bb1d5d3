"""Which files make a row, and the covariates beside them."""
