base: full-rows
description: The full rows seen by one forward radar with a field of view of 120 degrees.
odometry: {speed_scale: 0.985, yaw_rate_bias: -0.0026}
radars:
  - {name: front, x: 3.6, fov: 2.1, max_range: 50, rate: 13, range_noise: 0.15, doppler: true}
poles:
  - {x: 50, y: -6}
  - {x: 61, y: 3}
  - {x: 61, y: 15}
  - {x: 50, y: 24}
  - {x: -3, y: 24}
  - {x: -14, y: 14}
  - {x: -14, y: 2}
  - {x: -3, y: -6}
