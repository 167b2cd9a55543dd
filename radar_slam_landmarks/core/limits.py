"""Limits past which input is refused, each set well above real use."""

MAX_POINTS_PER_SCAN = 200_000
MAX_LANDMARKS = 200_000
MAX_FILTER_LANDMARKS = 5_000  # where they share one covariance, which then takes 0.8 GB
MAX_SUBMAPS = 20_000
MAX_SUBMAP_REFLECTIONS = 8_000
MAX_REFLECTIONS = 50_000_000  # 0.6 GB
MAX_SENSORS = 64
# Bounds that keep squares and products finite; no vehicle or radar comes near them.
MAX_COORDINATE = 1e7  # m
MAX_SPEED = 1e3  # m/s
MAX_YAW_RATE = 1e3  # rad/s
