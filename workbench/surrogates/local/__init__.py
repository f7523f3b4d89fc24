"""The model that the default optimizer fits around its best point, anew at every step."""
