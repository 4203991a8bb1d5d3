"""Raw acceleration to epochs, piece by piece. The readers and ``AccelerationEpochs`` share it."""
