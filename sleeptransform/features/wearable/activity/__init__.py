"""Features of how much a person moves, and of the light that they get."""
