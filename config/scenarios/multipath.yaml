base: full-rows
description: The full rows inside walls, with pillars, and ghosts mirrored by walls and cars.
odometry: {speed_scale: 1.015, yaw_rate_bias: 0.0026}
returns: {multipath: 0.2}
walls:
  - {x: 23.5, y: -9.5, length: 77}
  - {x: 23.5, y: 26.5, length: 77}
  - {x: -15, y: 8.5, length: 36, yaw: 1.5708}
  - {x: 62, y: 8.5, length: 36, yaw: 1.5708}
poles:
  - {x: -1, y: 8.5, diameter: 0.4}
  - {x: 48.5, y: 8.5, diameter: 0.4}
  - {x: -5, y: -5, diameter: 0.4}
  - {x: 52, y: -5, diameter: 0.4}
  - {x: -5, y: 22, diameter: 0.4}
  - {x: 52, y: 22, diameter: 0.4}
