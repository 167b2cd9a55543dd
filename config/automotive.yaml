# Real car radars: few detections per object, from its near faces, among walls and poles.
# No profile is needed. This one fixes values that are otherwise learned from the drive.
/**:
  ros__parameters:
    radar:
      max_range: 70.0
      fov: 2.1
      range_noise: 0.2
      azimuth_noise: 0.012
    odometry:
      position_noise: 0.03
      heading_noise: 0.001
      speed_noise: 0.03
      turn_noise: 0.003
    calibration:
      speed_scale: 0.03
      yaw_rate_bias: 0.015
      speed_lag: 0.1
      radar_delay: 0.05
      crab_angle: 0.004
      mount_yaw: 0.015
    extended:
      scene: surfaces
      object_radius: 1.1
      object_length: 2.0
      object_width: 2.0
      vehicle_length: 4.5
      confirm_time: 0.25
      candidate_memory: 0.8
      removal_time: 1.5
      min_detections: 0.25
      aspect_tolerance: 0.3
