"""Seeded drives through scenes that are described in YAML."""
