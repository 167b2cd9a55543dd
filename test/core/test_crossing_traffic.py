"""A vehicle that fills the view is not taken for the standing world."""

import numpy as np
import pytest

from radar_slam_landmarks import Odometry, Scan, Sensor, Slam

RADAR = Sensor(fov=2.6, max_range=60)


@pytest.mark.parametrize("speed", [0.0, 4.0])
def test_a_car_that_crosses_close_ahead_does_not_slide_the_pose_sideways(speed):
    random, slam = np.random.default_rng(0), Slam()
    posts = random.uniform((5, -30), (60, 30), (40, 2))
    for t in np.arange(0, 6, 0.07).tolist():
        points = posts[random.random(len(posts)) < (0.8 if t < 3 else 0.05)] - (speed * t, 0)
        velocities = np.tile((-speed, 0.0), (len(points), 1))
        if 4 < t < 5:
            side = random.uniform((4, -2.2), (4.2, 2.2), (25, 2)) - (0, 10 * (t - 4.5))
            points = np.vstack([points, side])
            velocities = np.vstack([velocities, np.tile((-speed, -10.0), (len(side), 1))])
        doppler = (points * velocities).sum(axis=1) / np.hypot(*points.T)
        slam.add_odometry(Odometry(t, speed, 0.0))
        noisy = random.normal(points, 0.05)
        slam.add_scan(Scan(t, noisy, RADAR, doppler=random.normal(doppler, 0.05)))
    assert (slam.pose.x, slam.pose.y) == pytest.approx((speed * t, 0), abs=0.3)
