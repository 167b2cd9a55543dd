# The paper's sensor: one 360° radar that sees 20 m, and several detections from each car.
# These are the defaults. Stated here, they are fixed and not learned from the drive.
/**:
  ros__parameters:
    method: extended
    radar:
      max_range: 20.0
      range_noise: 0.5
