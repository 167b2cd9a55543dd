"""The `slam_node` executable."""

from __future__ import annotations

from .process import Stop, run_executable

SUMMARY = "Maps radar point clouds and odometry. `ros2 param list` shows its parameters."


def main() -> int:
    return run_executable("slam_node", SUMMARY, _run)


def _run(stop: Stop) -> None:
    # Imported late, so that Ctrl-C during the imports and a missing ROS end without a traceback.
    from .live_slam import LiveSlam

    LiveSlam().run(stop)


if __name__ == "__main__":
    raise SystemExit(main())
