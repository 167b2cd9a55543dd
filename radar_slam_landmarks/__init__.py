"""Radar SLAM with landmark management."""
