"""Steps that prepare signals: epochs from raw acceleration, and the time not worn."""
