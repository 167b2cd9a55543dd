"""Thin ROS 2 nodes and message conversions; the only importer of rclpy."""
