base: no-doppler
description: A short pass between two rows, a wall and a pole. The released maps were made from it.
drive: {legs: [{length: 22, speed: 3.5}]}
radars:
  - {name: left, x: 3.2, y: 0.85, yaw: 1.05, fov: 2.6, max_range: 25, rate: 10, range_noise: 0.15,
     doppler: true}
  - {name: right, x: 3.2, y: -0.85, yaw: -1.05, fov: 2.6, max_range: 25, rate: 10, offset: 0.03,
     range_noise: 0.15, doppler: true}
rows: [{x: 6, y: -6, bays: 9, occupancy: 0.7}, {x: 6, y: 6, bays: 9, occupancy: 0.7}]
poles: [{x: 32, y: 4}]
walls: [{x: 36, y: 0, length: 16, yaw: 1.5708}]
traffic: []
