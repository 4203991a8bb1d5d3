"""Consumer devices: their lists of sleeps and readings, and the way from those to signals."""
