"""The default method: landmarks with an extent, managed by evidence."""
