"""Steps that smooth, simplify or trim a hypnogram."""
