# A bag that was converted or written without ROS states no QoS, and would be played unlatched.
/tf_static:
  durability: transient_local
  reliability: reliable
  history: keep_last
  depth: 100
/radar/sensors:
  durability: transient_local
  reliability: reliable
  history: keep_last
  depth: 1
