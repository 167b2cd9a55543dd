"""Limits past which input is refused, each set well above real use."""

MAX_POINTS_PER_SCAN = 200_000
MAX_LANDMARKS = 5_000
MAX_SENSORS = 64
# Bounds that keep squares and products finite; no vehicle or radar comes near them.
MAX_COORDINATE = 1e7  # m
MAX_SPEED = 1e3  # m/s
MAX_YAW_RATE = 1e3  # rad/s
