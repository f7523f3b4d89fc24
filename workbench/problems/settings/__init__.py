"""The problems of the comparison with peers, on none of which the default method was developed."""
