"""Finds the vehicle on a map, and says whether its pose can be trusted."""
