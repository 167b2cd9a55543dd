"""Trains the network that recognises objects: `python -m training`."""
