"""Landmarks in the filter, for scenes of separate objects: associate, confirm, merge, remove."""
