base: full-rows
description: The full rows seen by two side radars of different rates that measure no Doppler.
odometry: {speed_scale: 1.02, yaw_rate_bias: -0.0026}
radars:
  - {name: left, x: 3.2, y: 0.85, yaw: 1.05, fov: 2.6, max_range: 40, rate: 13, range_noise: 0.15}
  - {name: right, x: 3.2, y: -0.85, yaw: -1.05, fov: 2.6, max_range: 40, rate: 10, offset: 0.03,
     range_noise: 0.15}
traffic:
  - {t_start: 0, speed: 4, route: [{x: 60, y: 2.2}, {x: -30, y: 2.2}]}
