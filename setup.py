"""Builds with pip and with colcon. Name, version and maintainer are stated once, in package.xml."""

from glob import glob
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

MANIFEST = ElementTree.parse(Path(__file__).with_name("package.xml")).getroot()
NAME = MANIFEST.findtext("name")
SHARE = f"share/{NAME}"

# Community builds of ROS 2 Kilted, for machines with no ROS install.
ROS_WHEELS = [
    "ros-rclpy[fastrtps]==9.1.2",
    "ros-diagnostic-msgs==5.5.1",
    "ros-geometry-msgs==5.5.1",
    "ros-nav-msgs==5.5.1",
    "ros-sensor-msgs==5.5.1",
    "ros-std-srvs==5.5.1",
    "ros-visualization-msgs==5.5.1",
]
WHERE_WHEELS_EXIST = (
    'sys_platform == "linux" and platform_machine == "x86_64" and python_version < "3.15"'
)
COLCON = ["colcon-bash", "colcon-metadata", "colcon-recursive-crawl", "colcon-ros"]

setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    maintainer=MANIFEST.findtext("maintainer"),
    maintainer_email=MANIFEST.find("maintainer").get("email"),
    license=MANIFEST.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={
        NAME: ["py.typed", "core/objects/weights.npz"],
        f"{NAME}.ros": ["tf2_template/*.*", "tf2_template/msg/*"],
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (SHARE, ["package.xml"]),
        (f"{SHARE}/config", glob("config/*.yaml")),
        (f"{SHARE}/config/scenarios", glob("config/scenarios/*.yaml")),
        (f"{SHARE}/hook", ["resource/commands.dsv"]),
        (f"{SHARE}/launch", glob("launch/*.launch.py")),
        (f"{SHARE}/rviz", glob("rviz/*.rviz")),
    ],
    install_requires=[
        'backports.zstd; python_version < "3.14"',
        "joblib",
        "lz4",
        "matplotlib>=3.5",
        "numpy>=1.21",
        "pillow",
        "PyYAML",
        "rosbags>=0.11.9",
        "scikit-learn>=0.23",
        "scipy>=1.8",
        "threadpoolctl",
        "tqdm",
    ],
    extras_require={
        "ros": [f"{wheel}; {WHERE_WHEELS_EXIST}" for wheel in ROS_WHEELS],
        "test": ["hypothesis", "pytest", "pytest-xdist", "setuptools>=70.1", *COLCON],
        "dev": ["mypy", "ruff", "types-PyYAML"],
        "bench": ["gtsam"],
    },
    entry_points={
        "console_scripts": [
            f"radar-slam = {NAME}.cli.main:main",
            f"simulator_node = {NAME}.ros.simulator_node:main",
            f"slam_node = {NAME}.ros.slam_node:main",
        ]
    },
    zip_safe=False,
)
