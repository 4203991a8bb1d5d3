"""From bytes to typed columns: encodings, separators, the header, numbers and dates."""
