"""The local map of reflections, and registration against it."""
