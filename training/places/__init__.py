"""Trains the network that judges whether a picture shows a place on the map."""
