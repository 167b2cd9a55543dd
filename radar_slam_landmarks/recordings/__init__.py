"""Drives, maps and results on disk."""
