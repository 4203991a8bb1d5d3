"""How one recording is cut into windows, for :func:`split_recordings`."""
