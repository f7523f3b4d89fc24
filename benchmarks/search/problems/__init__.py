"""The problems on which the default method is developed. The comparison with peers has others."""
