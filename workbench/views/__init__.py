"""Pictures and tables: a dataset or a model in, something that a notebook displays out."""
