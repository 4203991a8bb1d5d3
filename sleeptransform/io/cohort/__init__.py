"""Which files make a row, and the covariates beside them."""

import lazy_loader

# Stored pipelines name the function by this path.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, submod_attrs={"folders": ["read_cohort"]}
)
