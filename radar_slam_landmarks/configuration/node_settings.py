"""Settings that only the live node reads: frames, what it publishes, and its map file."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.declaration import SettingsGroup, setting
from ..core.errors import InputError
from ..core.limits import MAX_COORDINATE


@dataclass(frozen=True, kw_only=True)
class NodeSettings(SettingsGroup):
    """What `slam_node` publishes, and which map it starts from and saves."""

    profile: str = setting(
        "", "Profile name or YAML file that fills in every parameter not given beside it."
    )
    map_frame: str = setting("map", "Frame of the pose, the path and the landmarks.")
    odom_frame: str = setting("odom", "Frame between the map and the base.")
    publish_tf: bool = setting(True, "Whether to publish on /tf at all.")
    publish_odom_tf: bool = setting(
        True, "Whether to publish odom to base too, for as long as no other node does."
    )
    transform_tolerance: float = setting(
        0.3,
        "How far ahead map to odom is stamped, and the node's own odom to base at most, "
        "for listeners that ask for now.",
        "s",
        0,
        10,
    )
    publish_map: bool = setting(True, "Whether to publish the occupancy grid on map.")
    map_period: float = setting(
        2.0, "Time between updates of the grid and the reflections.", "s", 0.02, 3600
    )
    diagnostics_period: float = setting(1.0, "Time between two diagnostics.", "s", 0.05, 10)
    background: bool = setting(
        True,
        "Search and close loops beside the scans. If false, a pose may be late but is the very "
        "one that an offline run gives.",
    )
    startup_wait: float = setting(
        6.0, "How long the node may hear no input at all before it warns.", "s", 0, 3600
    )
    display_period: float = setting(
        0.5, "Time between updates of the markers and the path.", "s", 0.02, 3600
    )
    detailed_landmarks: int = setting(
        60,
        "How many of the nearest landmarks show id and ellipse; five times as many show extent.",
        "",
        0,
        5000,
    )
    path_length: int = setting(
        1000, "Most poses in the path, which has one every 0.25 m.", "", 2, 100_000
    )
    map_file: str = setting("", "Saved map to continue from, or to localise in.")
    localize: bool = setting(False, "Keep the map in map_file fixed and only find the pose in it.")
    initial_pose: tuple[float, ...] = setting(
        (),
        "Rough starting pose in the map as [x, y, yaw].",
        "m, m, rad",
        -MAX_COORDINATE,
        MAX_COORDINATE,
        item=float,
    )
    save_file: str = setting(
        "", "Where the map is saved; by default map_file, or else a new dated file."
    )
    save_interval: float = setting(0.0, "Time between automatic saves; 0 for none.", "s", 0, 86_400)
    save_on_shutdown: bool = setting(False, "Save the map on Ctrl-C and SIGTERM.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.initial_pose) not in (0, 3):
            raise InputError(f"initial_pose must be [x, y, yaw], not {list(self.initial_pose)}")
        for name in ("map_frame", "odom_frame"):
            frame = getattr(self, name)
            if not frame or frame.startswith("/"):
                raise InputError(f"{name} must be a name without a leading slash, not {frame!r}")
        if self.map_frame == self.odom_frame:
            raise InputError(f"map_frame and odom_frame are both {self.map_frame!r}")
