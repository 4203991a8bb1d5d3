"""What a table means: who, which visit, what time, what is missing, and how rows join."""
