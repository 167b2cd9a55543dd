from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from robot import CODES, EPOCH, RADAR, XYZ, Sent, cloud, header, listen, make, raw_cloud

from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.core.limits import MAX_POINTS_PER_SCAN
from radar_slam_landmarks.frontend.cloud import decode_cloud
from radar_slam_landmarks.frontend.settings import InputSettings

POINTS = {"x": [3.0, 6.0, -8.0, 0.0], "y": [4.0, -8.0, 6.0, 2.0], "z": [0.0, 0.5, -0.5, 1.0]}
EXPECTED = np.column_stack(list(POINTS.values()))
STRENGTH, DOPPLER = [7.0, -3.0, 20.0, 1.0], [-1.5, 0.25, 2.0, 0.0]

# Further fields as name@offset[:type], the point's size, and the strength and Doppler fields.
DRIVERS = {
    "ti": ("intensity@16 velocity@20", 32, "intensity", "velocity"),
    "ti port": ("intensity@16", 32, "intensity", None),
    "ti port with range": ("intensity@16 velocity@20 range@24", 32, "intensity", "velocity"),
    "iwr6843": ("", 12, None, None),
    "nebula": (
        "azimuth@16 azimuth_std@20 elevation@24 elevation_std@28 range@32 range_std@36 "
        "range_rate@40 range_rate_std@44 rcs@48:i1",
        *(64, "rcs", "range_rate"),
    ),
    "ars548_ros": ("v@12 r@16 RCS@20:i1 azimuth@21 elevation@25", 29, "RCS", "v"),
    "smartmicro": (
        "radial_speed@12 power@16 rcs@20 noise@24 snr@28 azimuth_angle@32",
        *(44, "rcs", "radial_speed"),
    ),
    "bosch": ("radial_velocity@16 reflected_power@20", 64, "reflected_power", "radial_velocity"),
    "bosch premium": (
        "radial_distance@16 radial_velocity@20 radar_cross_section@32 signal_noise_ratio@36",
        *(96, "radar_cross_section", "radial_velocity"),
    ),
    "ainstein": ("snr@16 range@20 speed@24 azimuth@28", 48, "snr", "speed"),
    "carla": ("Range@12 Velocity@16 AzimuthAngle@20 ElevationAngle@28", 32, None, "Velocity"),
}


def layout(text):
    fields = [f"{word}:f4".replace("@", ":").split(":") for word in text.split()]
    return XYZ + [(name, int(offset), kind) for name, offset, kind, *_ in fields]


def decode(message, **settings):
    return decode_cloud(message, InputSettings(**settings))


def driver_cloud(driver, **options):
    fields, step, strength, doppler = DRIVERS[driver]
    columns = {**POINTS, strength: STRENGTH, doppler: DOPPLER}
    return raw_cloud(columns, layout(fields), step, **options)


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize("options", [{}, {"order": ">"}, {"rows": 2, "padding": 7}], ids=str)
def test_every_driver_layout(driver, options):
    decoded = decode(driver_cloud(driver, **options))
    assert np.array_equal(decoded.xyz, EXPECTED)
    assert np.array_equal(decoded.intensity, STRENGTH if DRIVERS[driver][2] else None)
    assert np.array_equal(decoded.doppler, DOPPLER if DRIVERS[driver][3] else None)


def test_cartesian_velocity_is_projected_and_not_the_compensated_one():
    fields = layout("dyn_prop@12:i1 id@13:i2 rcs@15 vx@19 vy@23 vx_comp@27 vy_comp@31")
    decoded = decode(raw_cloud({**POINTS, "vx": [-5] * 4, "vy": [0, 0, 0, 1]}, fields, 43))
    assert decoded.doppler == pytest.approx([-3, -3, 4, 1])


def test_a_driver_with_y_forward():
    assert decode(cloud(1, [(1.0, 10.0)]), forward_axis="y").xyz.tolist() == [[10, -1, 0]]


def test_fields_can_be_chosen_refused_and_inverted():
    message = driver_cloud("smartmicro")
    assert list(decode(message, intensity_field="SNR").intensity) == [99] * 4
    assert decode(message, doppler_field="none").doppler is None
    assert list(-decode(message, invert_doppler=True).doppler) == DOPPLER
    with pytest.raises(InputError, match=r"doppler_field is 'vr'.*radial_speed"):
        decode(message, doppler_field="vr")


def test_the_choice_of_fields_is_logged_once():
    heard = listen([Sent(t, RADAR, driver_cloud("ainstein", t=EPOCH + t)) for t in (0, 0.1, 0.2)])
    assert [note.text for _, note in heard.timed_notes] == [
        "Reading radar/points: strength from snr, Doppler from speed."
    ]


def test_points_that_are_not_finite_go_with_their_doppler():
    points = [(1, 2), (np.nan, 0), (3, np.inf), (4, 5)]
    decoded = decode(cloud(1, points, doppler=[1, 2, 3, 4]))
    assert decoded.xyz[:, 0].tolist() == decoded.doppler.tolist() == [1, 4]


def test_an_empty_cloud_needs_no_fields():
    assert decode(replace(cloud(1, []), fields=[], point_step=0)).xyz.shape == (0, 3)


@pytest.mark.parametrize("row_step", [0, 5, 9999])
def test_row_step_does_not_matter_for_one_row(row_step):
    assert np.array_equal(decode(replace(driver_cloud("ti"), row_step=row_step)).xyz, EXPECTED)


def test_exact_coordinates_count_only_while_x_and_y_agree_with_them():
    fields = layout("x_exact@16:f8 y_exact@24:f8")
    point = {"x": [0.1], "y": [0.2], "z": [0], "x_exact": [0.1], "y_exact": [0.2]}
    assert decode(raw_cloud(point, fields, 32)).xyz.tolist() == [[0.1, 0.2, 0]]
    assert decode(raw_cloud({**point, "x": [2]}, fields, 32)).xyz[0, 0] == 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"data": np.zeros(47, np.uint8)}, "47 bytes but needs 48"),
        ({"point_step": 10}, "z ends beyond"),
        ({"height": 2, "width": 2, "row_step": 20}, "row_step is 20"),
        ({"fields": []}, "no x and y"),
        ({"width": MAX_POINTS_PER_SCAN + 1}, "the limit is"),
    ],
)
def test_a_bad_cloud_is_dropped_counted_and_explained(change, cause):
    bad = replace(raw_cloud(POINTS, XYZ, 12, EPOCH), **change)
    heard = listen([Sent(0, RADAR, bad), Sent(0.1, RADAR, cloud(EPOCH + 0.1))])
    assert len(heard.scans) == 1
    assert heard.dropped == {"bad clouds": 1}
    assert cause in heard.warnings[0] and RADAR in heard.warnings[0]


@given(st.data())
def test_any_valid_layout_gives_its_points(data):
    rows, width = data.draw(st.integers(1, 3)), data.draw(st.integers(1, 4))
    values = st.lists(st.integers(0, 127), min_size=rows * width, max_size=rows * width)
    fields, columns, end = [], {}, 0
    for name in data.draw(st.permutations(["x", "y", "z", "Intensity", "DOPPLER", "other"])):
        offset, kind = end + data.draw(st.integers(0, 5)), data.draw(st.sampled_from(list(CODES)))
        fields.append((name, offset, kind))
        columns[name], end = data.draw(values), offset + int(kind[1])
    options = {"padding": data.draw(st.integers(0, 9)), "order": data.draw(st.sampled_from("<>"))}
    decoded = decode(raw_cloud(columns, fields, end + rows - 1, rows=rows, **options))
    assert decoded.xyz.T.tolist() == [columns[axis] for axis in "xyz"]
    assert decoded.intensity.tolist() == columns["Intensity"]
    assert decoded.doppler.tolist() == columns["DOPPLER"]


SIZES = st.integers(0, 40) | st.integers(0, 2**32 - 1)
NAMES = st.sampled_from(["x", "y", "X", "z", "vx", "vy", "vz", "rcs", "x_exact", ""])
FIELDS = st.tuples(NAMES, st.integers(0, 12) | SIZES, st.integers(0, 9), SIZES)


@pytest.mark.filterwarnings("error")
@given(
    st.integers(0, 3) | SIZES,
    st.integers(0, 3) | SIZES,
    st.lists(FIELDS, max_size=4),
    st.booleans(),
    st.tuples(SIZES, SIZES),
    st.binary(min_size=150, max_size=400) | st.binary(),
)
def test_any_message_gives_finite_points_or_a_clear_error(height, width, more, big, steps, data):
    described = [("x", 0, 7, 1), ("y", 4, 7, 1)][len(more) // 4 :] + more
    fields = [make("sensor_msgs/PointField", *field) for field in described]
    shape = (height, width, fields, big, *steps, np.frombuffer(data, np.uint8), True)
    try:
        decoded = decode(make("sensor_msgs/PointCloud2", header(1, "radar"), *shape))
    except InputError as error:
        assert any(word in str(error) for word in ("cloud", "field", "row_step"))
    else:
        assert np.isfinite(decoded.xyz).all() and len(decoded.xyz) <= height * width
