base: full-rows
description: Two laps while three cars leave, two arrive and three drive past.
drive:
  laps: 2
  legs:
    - {length: 47, speed: 3.5}
    - {length: 26.7035, speed: 3.5, turn: 3.14159}
    - {length: 47, speed: 3.5}
    - {length: 26.7035, speed: 3.5, turn: 3.14159}
odometry: {speed_scale: 0.99, yaw_rate_bias: 0.00175}
cars:
  - {x: 15, y: -6, yaw: 1.5708, t_gone: 20, leaves_by: [{x: 15, y: -2.2}, {x: -30, y: -2.2}]}
  - {x: 30, y: 23, yaw: 1.5708, t_gone: 45, leaves_by: [{x: 30, y: 19.2}, {x: 75, y: 19.2}]}
  - {x: 35, y: 6, yaw: 1.5708, t_gone: 43, leaves_by: [{x: 35, y: 2.2}, {x: -30, y: 2.2}]}
  - {x: 22.5, y: -6, yaw: 1.5708, t_arrived: 30, arrives_by: [{x: 75, y: -2.2}, {x: 22.5, y: -2.2}]}
  - {x: 12.5, y: 11.2, yaw: 1.5708, t_arrived: 52,
     arrives_by: [{x: -30, y: 14.8}, {x: 12.5, y: 14.8}]}
traffic:
  - {t_start: 0, speed: 4, route: [{x: 60, y: 2.2}, {x: -30, y: 2.2}]}
  # Just ahead of the vehicle and as fast, so that its range never changes.
  - {t_start: 17.5, speed: 3.5, route: [{x: 45, y: 17}, {x: -30, y: 17}]}
  - {t_start: 56, speed: 3, route: [{x: -20, y: 14.8}, {x: 75, y: 14.8}]}
