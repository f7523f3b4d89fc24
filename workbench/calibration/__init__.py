"""What a calibration's history says of its parameters: the best fit, its errors, and their caveats."""
