"""Settings files: finding, reading and writing them."""
