"""Other packages' optimizers, and the meter that counts every method's evaluations alike."""
