"""From ROS messages, live or out of a bag, to ordered input for the estimator. Needs no ROS."""
