# One detection per object and little clutter: poles, trees, reflectors.
/**:
  ros__parameters:
    radar:
      max_range: 40.0
      range_noise: 0.2
      azimuth_noise: 0.015
    odometry:
      position_noise: 0.1
      heading_noise: 0.015
      speed_noise: 0.1
      turn_noise: 0.03
    calibration:
      speed_scale: 0.03
      yaw_rate_bias: 0.01
      turn_scale: 0.05
      mount_yaw: 0.015
    extended:
      scene: objects
      object_radius: 0.8
      object_length: 1.5
      object_width: 1.5
      confirm_time: 0.3
      candidate_memory: 1.2
      removal_time: 5.0
      min_detections: 0.25
      aspect_tolerance: 0.3
