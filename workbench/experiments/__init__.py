"""The papers' experiments: what is run, how it is cached, and how claims are judged."""
