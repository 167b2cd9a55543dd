"""`python -m radar_slam_landmarks.cli` is `radar-slam`."""

import sys

from .main import main

if __name__ == "__main__":
    sys.exit(main())
