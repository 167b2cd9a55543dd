description: One lap between four rows of 2.5 m bays, seen by four corner radars with Doppler.
profile: automotive
drive:
  acceleration: 1.5
  legs:
    - {length: 47, speed: 3.5}
    - {length: 26.7035, speed: 3, turn: 3.14159}
    - {length: 47, speed: 3.5}
    - {length: 26.7035, speed: 3, turn: 3.14159}
    - {length: 10, speed: 3}
# A healthy car: tyres 1% off their nominal size, and a gyro bias of 0.1 degrees a second.
odometry:
  {rate: 50, speed_noise: 0.03, yaw_rate_noise: 0.003, speed_scale: 1.01, yaw_rate_bias: 0.00175}
radars:
  - {name: front_left, x: 3.5, y: 0.8, yaw: 0.785, fov: 2.6, max_range: 40,
     rate: 13, range_noise: 0.15, doppler: true}
  - {name: front_right, x: 3.5, y: -0.8, yaw: -0.785, fov: 2.6, max_range: 40,
     rate: 13.1, offset: 0.021, range_noise: 0.15, doppler: true}
  - {name: rear_left, x: -0.8, y: 0.8, yaw: 2.356, fov: 2.6, max_range: 40,
     rate: 12.9, offset: 0.037, range_noise: 0.15, doppler: true}
  - {name: rear_right, x: -0.8, y: -0.8, yaw: -2.356, fov: 2.6, max_range: 40,
     rate: 13.2, offset: 0.058, range_noise: 0.15, doppler: true}
returns: {model: faces, per_radian: 15, detection_probability: 0.8}
clutter: {density: 0.002}
rows:
  - {x: 5, y: -6, bays: 16, occupancy: 0.85}
  - {x: 5, y: 6, bays: 16, occupancy: 0.85}
  - {x: 5, y: 11.2, bays: 16, occupancy: 0.85}
  - {x: 5, y: 23, bays: 16, occupancy: 0.8}
