"""`radar-slam play` into the node gives the map of `radar-slam run`."""

import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace

from live_robot import assert_same, centres, live_centres, offline, saved_centres
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

from radar_slam_landmarks.configuration.config import load_config
from radar_slam_landmarks.frontend.messages import seconds
from radar_slam_landmarks.recordings.bags.writer import write_bag
from radar_slam_landmarks.recordings.folder_writer import write_recording
from radar_slam_landmarks.recordings.source import events_of, open_source
from radar_slam_landmarks.ros.topics import latched
from radar_slam_landmarks.simulation.scenario import load_scenario
from radar_slam_landmarks.simulation.simulate import simulate


@contextmanager
def playing(*arguments):
    command = [sys.executable, "-m", "radar_slam_landmarks.cli", "play", *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as player:
        try:
            yield player
        finally:
            player.kill()


def assert_node_matches_run(robot, recording, played):
    config = load_config()
    expected = offline(open_source(recording, config.inputs).events(), config.slam)
    # The last scans wait out `max_wait` for radars that have already ended.
    parameters = {"max_wait": 4, "use_sim_time": True}
    robot.start_slam(
        parameters | {"startup_wait": 60, "save_file": "site.npz", "save_on_shutdown": True},
        mount=False,
    )
    with playing(played, "--rate", 2) as player:
        robot.wait_for(lambda: robot.poses, "the first pose")
        assert "WARN" not in robot.slam.log(), "a healthy start"
        robot.wait_for_pose(expected.poses[-1, 0])
        assert player.wait(90) == 0
    _, values = robot.status()
    assert (values["scans"], values["dropped"]) == (str(len(expected.scan_times)), "0"), values
    assert_same(robot.rows(), expected.poses)
    assert centres(robot.markers_at(expected.poses[-1, 0]))
    assert robot.slam.stop() == 0
    assert_same(saved_centres("site.npz"), live_centres(expected))


def several_radars(seconds_long):
    drive = simulate(load_scenario("full-rows"))
    assert len(drive.sensors) > 1
    return replace(
        drive,
        scans=tuple(scan for scan in drive.scans if scan.t < seconds_long),
        odometry=tuple(step for step in drive.odometry if step.t < seconds_long + 0.5),
    )


def test_a_recordings_bag_replayed_into_the_node_gives_the_recordings_map(robot, tmp_path):
    drive = several_radars(4)
    write_recording(tmp_path / "drive", events_of(drive), drive.sensors, drive.truth)
    source = open_source(tmp_path / "drive", load_config().inputs)
    write_bag(tmp_path / "bag", source.events(), source.sensors, source.truth)
    assert_node_matches_run(robot, tmp_path / "drive", tmp_path / "bag")


def test_play_loops_with_a_clock_and_latched_mounts_until_it_is_stopped(robot, tmp_path):
    drive = several_radars(2)
    write_recording(tmp_path / "drive", events_of(drive), drive.sensors, drive.truth)
    robot.start_slam({"radar_topics": ["points"], "use_sim_time": True}, mount=False)
    clock = robot.listen("/clock", Clock)
    with playing(tmp_path / "drive", "--loop", "--radar-topic", "points") as player:
        robot.status(lambda _, values: int(values["resets"]) >= 1)
        mounts = robot.listen("/tf_static", TFMessage, latched())
        robot.wait_for(lambda: mounts, "the mounts")
        robot.wait_for(lambda: clock and seconds(clock[-1].clock) > 2, "the end of a lap")
        player.send_signal(signal.SIGTERM)
        assert player.wait(90) == 0
        assert "Traceback" not in player.stderr.read()
    assert len(mounts[0].transforms) == len(drive.sensors)
    assert max(seconds(message.clock) for message in clock) < 2.5
