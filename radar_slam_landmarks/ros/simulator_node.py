"""The `simulator_node` executable."""

from __future__ import annotations

from .process import Stop, run_executable

SUMMARY = "Publishes a simulated drive: radar, odometry, mounts and truth."


def main() -> int:
    return run_executable("simulator_node", SUMMARY, _run)


def _run(stop: Stop) -> None:
    from .live_simulator import run_simulator

    run_simulator(stop)


if __name__ == "__main__":
    raise SystemExit(main())
