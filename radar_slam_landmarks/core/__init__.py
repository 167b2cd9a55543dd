"""The estimator: arrays in, estimate out. No ROS, files or plots."""
