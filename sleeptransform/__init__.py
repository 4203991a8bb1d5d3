"""Sleep recordings to feature tables, as scikit-learn estimators."""

import lazy_loader

from sleeptransform.moved import keep_former_modules

__version__ = "0.3.1"

# The public names are listed in __init__.pyi and load on first use, which keeps start-up short.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
keep_former_modules(__name__)
