base: full-rows
description: Two laps on poor odometry, each with a stop and a stretch in reverse.
drive:
  laps: 2
  legs:
    - {length: 20, speed: 4}
    - {wait: 2}
    - {length: 5, speed: -2, turn: 0.1}
    - {length: 5, speed: 4, turn: -0.1}
    - {length: 7, speed: 4}
    - {length: 26.7035, speed: 3.8, turn: 3.14159}
    - {length: 27, speed: 4.5}
    - {length: 26.7035, speed: 3.8, turn: 3.14159}
# 4% on the speed and 0.7 degrees a second on the yaw rate.
odometry: {speed_noise: 0.05, yaw_rate_noise: 0.005, speed_scale: 1.04, yaw_rate_bias: 0.0122}
rows:
  - {x: 0, y: -6, bays: 12}
  - {x: 2.5, y: 6, bays: 10}
  - {x: 2.5, y: 11.2, bays: 10}
  - {x: 0, y: 23, bays: 12}
