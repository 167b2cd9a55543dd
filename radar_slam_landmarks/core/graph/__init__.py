"""Submaps of reflections in a sparse pose graph, and the closing of loops."""
