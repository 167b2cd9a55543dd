description: A lap and a half of a walled car park, with four corner radars and ordinary odometry.
profile: ""
drive:
  acceleration: 1.5
  legs:
    - {length: 47, speed: 3.5}
    - {length: 26.7035, speed: 3, turn: 3.14159}
    - {length: 47, speed: 3.5}
    - {length: 26.7035, speed: 3, turn: 3.14159}
    - {length: 47, speed: 3.5}
    - {length: 13.3518, speed: 3, turn: 1.5708}
# Tyres 2% off their nominal size, and a gyro bias of 0.2 degrees a second.
odometry:
  {rate: 25, speed_noise: 0.03, yaw_rate_noise: 0.003, speed_scale: 1.02, yaw_rate_bias: 0.0035}
radars:
  - {name: front_left, x: 3.5, y: 0.8, yaw: 0.785, fov: 2.6, max_range: 45,
     rate: 10, range_noise: 0.08, doppler: true, doppler_noise: 0.05}
  - {name: front_right, x: 3.5, y: -0.8, yaw: -0.785, fov: 2.6, max_range: 45,
     rate: 10, offset: 0.025, range_noise: 0.08, doppler: true, doppler_noise: 0.05}
  - {name: rear_left, x: -0.8, y: 0.8, yaw: 2.356, fov: 2.6, max_range: 45,
     rate: 10, offset: 0.05, range_noise: 0.08, doppler: true, doppler_noise: 0.05}
  - {name: rear_right, x: -0.8, y: -0.8, yaw: -2.356, fov: 2.6, max_range: 45,
     rate: 10, offset: 0.075, range_noise: 0.08, doppler: true, doppler_noise: 0.05}
returns: {model: scatterers, shadow: 10, multipath: 0.2}
clutter: {density: 0.002, falloff: 1.2}
rows:
  - {x: 4, y: -6, bays: 16, pitch: 2.6, occupancy: 0.75}
  - {x: 5, y: 5.9, bays: 15, pitch: 2.6, occupancy: 0.8}
  - {x: 5, y: 11.3, bays: 15, pitch: 2.6, occupancy: 0.8}
  - {x: 4, y: 23, bays: 13, pitch: 3.2, occupancy: 0.75, slant: 0.6}
cars:
  - {x: 17, y: -6, yaw: 1.5708, t_gone: 25, leaves_by: [{x: 17, y: -2.2}, {x: -30, y: -2.2}]}
walls:
  - {x: 24, y: -10, length: 76}
  - {x: 62, y: 8.5, length: 37, yaw: 1.5708}
  - {x: 34, y: 27, length: 56}
poles:
  - {x: -1, y: 8.5}
  - {x: 47.5, y: 8.5}
  - {x: -5, y: -6}
  - {x: 53, y: -6}
  - {x: -5, y: 23}
  - {x: 53, y: 23}
bushes:
  - {x: -14, y: 4, length: 1.5, width: 3}
  - {x: -14.5, y: 11, length: 2, width: 2}
  - {x: -13, y: 19, length: 1.5, width: 2.5}
