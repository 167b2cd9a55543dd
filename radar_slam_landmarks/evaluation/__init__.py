"""Scores, tables and pictures. Only this layer compares an estimate with the truth."""
