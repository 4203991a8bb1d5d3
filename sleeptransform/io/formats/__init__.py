"""One module for each file format. ``format.all_formats`` finds them."""
