"""Objects, changes and the occupancy grid, from accumulated reflections."""
