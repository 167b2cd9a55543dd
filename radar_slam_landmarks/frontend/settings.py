"""Where the input comes from, and how its messages are read."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.declaration import SettingsGroup, setting
from ..core.errors import InputError
from ..core.limits import MAX_COORDINATE, MAX_SENSORS

NO_TOPIC = "none"


@dataclass(frozen=True, kw_only=True)
class InputSettings(SettingsGroup):
    """The lists `radar_mounts`, `radar_fovs` and `radar_max_ranges` follow `radar_topics`."""

    radar_topics: tuple[str, ...] = setting(
        ("radar/points",),
        "Topics of PointCloud2, RadarScan, PointCloud or LaserScan. "
        "Radars may share one if their frames differ.",
    )
    odometry_topic: str = setting(
        "twist",
        "Topic of Twist, TwistStamped, TwistWithCovarianceStamped or Odometry; 'none' uses none.",
    )
    imu_topic: str = setting("imu", "Topic of Imu, used if it is there; 'none' uses none.")
    base_frame: str = setting("base_link", "The vehicle's frame, whose pose is estimated.")
    radar_mounts: tuple[str, ...] = setting(
        (),
        "Each radar topic's mount on the base, as 'x y yaw' or 'x y z roll pitch yaw'. "
        "It replaces the cloud's frame; '' leaves that radar to TF.",
        "m, rad",
    )
    radar_fovs: tuple[float, ...] = setting(
        (), "Each radar topic's full field of view; 0 leaves it unset.", "rad", 0, 6.3, item=float
    )
    radar_max_ranges: tuple[float, ...] = setting(
        (), "Each radar topic's range; 0 leaves it unset.", "m", 0, 1000, item=float
    )
    height_band: tuple[float, ...] = setting(
        (),
        "Lowest and highest detection to keep, in the base frame, of clouds that have heights. "
        "If empty, a band that leaves out floors and ceilings is chosen from the radar's height.",
        "m",
        -1000,
        1000,
        item=float,
    )
    min_range: float = setting(0.0, "Detections nearer to their radar are dropped.", "m", 0, 1000)
    intensity_field: str = setting(
        "", "The cloud field that holds strength; '' finds it by name, 'none' uses none."
    )
    doppler_field: str = setting(
        "", "The cloud field that holds radial speed; '' finds it by name, 'none' uses none."
    )
    forward_axis: str = setting(
        "x",
        "The cloud axis that points ahead of the radar; with 'y', x points right.",
        choices=("x", "y"),
    )
    invert_doppler: bool = setting(False, "The driver's Doppler is positive when approaching.")
    stamps: str = setting(
        "auto",
        "What times a message: 'auto' takes its header unless that is unusable.",
        choices=("auto", "header", "arrival"),
    )
    radar_time_offset: float = setting(
        0.0, "Added to the radars' stamps, to put them on the odometry's clock.", "s", -3600, 3600
    )
    max_clock_offset: float = setting(
        1.0, "Stamps further than this from the other input's are another clock's.", "s", 0.01, 3600
    )
    max_wait: float = setting(
        1.25, "Longest that a scan waits for odometry and for the other radars.", "s", 0, 60
    )
    mount_wait: float = setting(
        5.0, "How long a radar's first scans are kept for a mount that is late.", "s", 0, 60
    )
    max_lag: float = setting(
        2.0, "A live scan that has waited this long for the estimator is dropped.", "s", 0.01, 3600
    )
    max_queued_scans: int = setting(
        500, "Most scans that wait at once; then the oldest goes.", "", 2, 100_000
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        topics = self.radar_topics
        if not 1 <= len(topics) <= MAX_SENSORS or not all(topics):
            raise InputError(f"radar_topics must name 1 to {MAX_SENSORS} topics, not {topics!r}")
        every = (*topics, *filter(is_used, (self.odometry_topic, self.imu_topic)))
        if len(set(every)) < len(every):
            raise InputError(
                f"radar_topics, odometry_topic and imu_topic repeat a topic: {', '.join(every)}"
            )
        band = self.height_band
        if band and not (len(band) == 2 and band[0] < band[1]):
            raise InputError(f"height_band must be [lowest, highest], not {list(band)}")
        for name in ("odometry_topic", "imu_topic", "base_frame"):
            if not getattr(self, name).strip("/ "):
                raise InputError(f"{name} must not be empty")
        for name in ("radar_mounts", "radar_fovs", "radar_max_ranges"):
            count = len(getattr(self, name))
            if count not in (0, len(topics)):
                raise InputError(
                    f"{name} needs one entry for each of the {len(topics)} radar_topics, "
                    f"not {count}"
                )
        for text in self.radar_mounts:
            parse_mount(text)

    @property
    def uses_odometry(self) -> bool:
        return is_used(self.odometry_topic)

    @property
    def uses_imu(self) -> bool:
        return is_used(self.imu_topic)


def is_used(topic: str) -> bool:
    return topic.strip("/ ").lower() != NO_TOPIC


def parse_mount(text: str) -> tuple[float, ...] | None:
    """An entry of `radar_mounts` as x, y, z, roll, pitch, yaw, or None if it is blank."""
    if not text.strip():
        return None
    try:
        values = [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        values = []
    if len(values) == 3:
        values[2:2] = [0.0, 0.0, 0.0]
    if len(values) != 6 or not all(abs(value) <= MAX_COORDINATE for value in values):
        raise InputError(
            f"radar_mounts takes 'x y yaw' or 'x y z roll pitch yaw' for each radar, not {text!r}"
        )
    if max(map(abs, values[3:])) > 6.3:
        raise InputError(f"radar_mounts takes radians, but {text!r} looks like degrees")
    return tuple(values)
