import fcntl
import logging
import os
import signal
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from radar_slam_landmarks.core.threads import single_threaded_blas
from radar_slam_landmarks.ros.availability import loopback_environment

# The same examples on every run, and no failure because a machine is busy.
settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")
single_threaded_blas()
# Read when a message package is imported. Unchecked, an int in a float field is sent as garbage.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
# A shell's background job ignores Ctrl-C, and so would the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def untouched_logger():
    """A command that another test ran in this process has set it up for the terminal."""
    logger = logging.getLogger("radar_slam_landmarks")
    logger.handlers = []
    logger.setLevel(logging.NOTSET)


@pytest.fixture(scope="session", autouse=True)
def own_ros_domain():
    """DDS on loopback, in a domain that no other test process on this machine holds."""
    for domain in range(40, 100):
        name = f"radar-slam-tests-{os.getuid()}-domain-{domain}"
        with Path(tempfile.gettempdir(), name).open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            os.environ.update(loopback_environment(), ROS_DOMAIN_ID=str(domain))
            yield
            return
    pytest.fail("every ROS domain for tests is taken")


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party recordings and bags, which may not be redistributed."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "recordings").is_dir():
        pytest.skip("the folder of third-party recordings is not beside the checkout")
    return folder
