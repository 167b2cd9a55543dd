description: The paper's car park with low clutter. Twelve transparent cars, of which one leaves.
profile: carpark
drive:
  # The paper's Q: variances of 1.5e-3 m² and 5e-5 rad² in each step of 0.16 s.
  position_noise: 0.0968246
  heading_noise: 0.0176777
  legs:  # 9, 91 and 19 steps; the arc turns at 0.32 rad/s
    - {length: 5.76, speed: 4}
    - {length: 58.24, speed: 4, turn: 4.6592}
    - {length: 12.16, speed: 4}
odometry: {rate: 6.25, speed_noise: 0.02, yaw_rate_noise: 0.00013963}
radars:
  - {name: radar, max_range: 20, rate: 6.25, range_noise: 0.5, azimuth_noise: 0.0174533}
returns: {model: area, per_square_metre: 0.8, count_variance: 1.5, detection_probability: 0.9}
clutter: {density: 0.005, low: -15, high: 45}
cars:
  - {x: 32, y: 1, length: 4, width: 2}
  - {x: 32, y: 16, length: 4, width: 2}
  - {x: 7, y: 6, length: 4, width: 2}
  - {x: 7, y: 11, length: 4, width: 2}
  - {x: 7, y: 16, length: 4, width: 2}
  - {x: -13, y: 6, length: 4, width: 2, yaw: 1.5708, t_gone: 9.44}
  - {x: -13, y: 14, length: 4, width: 2, yaw: 1.5708}
  - {x: -13, y: 20, length: 4, width: 2, yaw: 1.5708}
  - {x: 4.5, y: -7, length: 5, width: 2}
  - {x: 13.5, y: -7, length: 5, width: 2}
  - {x: 6.5, y: 34, length: 5, width: 2}
  - {x: 16.5, y: 34, length: 5, width: 2}
