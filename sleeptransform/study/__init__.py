"""A study: its tables assembled, its plan read, and its analyses run."""
