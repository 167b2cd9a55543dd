/**:
  ros__parameters:
    method: "paper"
    max_landmarks: 5000
    max_nearby: 200
    radar:
      max_range: 20.0
      fov: 6.283185307179586
      range_noise: 0.5
      azimuth_noise: 0.017453292519943295
      doppler_noise: 0.12
    odometry:
      position_noise: 0.09682458365518543
      heading_noise: 0.017677669529663688
      speed_noise: 0.008
      yaw_rate_noise: 5.5850536063818554e-05
      turn_noise: 0.0
      standstill_speed: 0.05
      standstill_yaw_rate: 0.05
      timeout: 1.0
    calibration:
      speed_scale: 0.01
      yaw_rate_bias: 0.002
      turn_scale: 0.0
      speed_lag: 0.0
      radar_delay: 0.0
      crab_angle: 0.0
      mount_yaw: 0.0
    localization:
      search_radius: 5.0
      search_angle: 0.3
    extended:
      step_period: 0.14
      object_radius: 2.3
      object_length: 6.0
      object_width: 2.6
      vehicle_length: 0.0
      vehicle_width: 1.8
      confirm_evidence: 12.0
      confirm_time: 0.0
      settle_time: 0.0
      candidate_memory: 0.4
      removal_time: 0.45
      min_detections: 2.0
      aspect_tolerance: 3.141592653589793
      plain_range: 10.0
      aspect_correlation: 0.0
      occlusion: true
      lines: true
      split_and_merge: true
      close_loops: true
      use_doppler: true
    paper:
      alpha: 500.0
      beta: 20.0
      cluster_radius: 2.5
      sifting_radius: 3.0
      cluster_association_radius: 3.5
      merge_radius: 1.5
      instant_points: 6
      cluster_points: 2
      confirm_window: 5
      confirm_hits: 3
      removal_window: 10
      removal_hits: 2
    radar_topics:
    - "radar/points"
    odometry_topic: "twist"
    base_frame: "base_link"
    intensity_field: ""
    doppler_field: ""
    forward_axis: "x"
    invert_doppler: false
    stamps: "auto"
    max_clock_offset: 1.0
    max_wait: 1.25
    mount_wait: 5.0
    max_lag: 2.0
    max_queued_scans: 500
    map_frame: "map"
    odom_frame: "odom"
    publish_tf: true
    publish_odom_tf: true
    transform_tolerance: 0.0
    display_period: 0.5
    detailed_landmarks: 60
    path_length: 1000
    map_file: ""
    localize: false
    save_file: ""
    save_interval: 0.0
    save_on_shutdown: false
