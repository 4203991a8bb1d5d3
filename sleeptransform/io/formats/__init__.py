"""One module for each file format. ``core.format.all_formats`` finds them."""
