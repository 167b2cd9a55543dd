"""What is wrong or ambiguous is named by file, line and cause."""

import math

import pytest

from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.core.limits import MAX_POINTS_PER_SCAN
from radar_slam_landmarks.recordings.folder import read_recording

POLAR = "t,sensor,range,azimuth\n"
MOTION = "t,v,yaw_rate\n"
MOUNTS = "sensor,x,y,yaw,fov,max_range\n"
BOXES = "id,x,y,length,width,yaw,t_gone\n"
STEADY = MOTION + "0.0,4.0,0.0125\n0.1,4.0,0.0125\n0.2,4.0,0.0125\n"
CIRCLE_IN_DEGREES = "".join(
    f"{d / 1000},{math.sin(math.radians(d))},{-math.cos(math.radians(d))},{d}\n"
    for d in range(0, 180, 10)
)

REFUSALS = [
    ("detections", POLAR + "0,front,5,0.5\n0,front,5,45\n", 3, "looks like degrees"),
    ("detections", POLAR + "1700000000000000000,front,5,0\n", 2, "looks like nanoseconds"),
    ("detections", POLAR + "0,front,5,0\n160000000,front,5,0\n", 3, "looks like nanoseconds"),
    ("detections", POLAR + "0,front,15000,0\n", 2, "range [mm]"),
    ("detections", POLAR + "0,front,-5,0\n", 2, "range '-5' is negative"),
    ("detections", POLAR + "0,front,5,\n", 2, "azimuth '' is not a number"),
    ("detections", POLAR + "0,front,inf,0\n", 2, "not a finite number"),
    ("detections", POLAR + "0,side,5,0\n", 2, "sensor 'side' is not one of sensors.csv"),
    ("detections", POLAR + '0,"front,5,0\n0,front,5,0\n', 2, "quotation mark"),
    ("detections", "t,range,azimuth\n0,5,0\n", 1, "no column 'sensor'"),
    ("detections", "t,sensor,range,y\n0,front,5,0\n", 1, "range and azimuth, or x and y"),
    ("detections", "t,sensor,x,y,X\n0,front,1,2,3\n", 1, "duplicate column 'x'"),
    ("odometry", "t,speed,yaw_rate\n0,1,0\n", 1, "no column 'v'"),
    ("odometry", "t,v [mph],yaw_rate\n0,1,0\n", 1, "v is in 'mph'"),
    ("odometry", STEADY + "0.3,4.0", 5, "last row is truncated"),
    ("odometry", STEADY + "0.3,4.0,0.01", 5, "looks truncated"),
    ("odometry", STEADY + "0.3,4.0,", 5, "looks truncated"),
    ("odometry", MOTION + "0,4\n1,4,0\n", 2, "2 values where the header has 3"),
    ("odometry", "t,v,yaw_rate,gear\n0,0.1,2\n", 2, "the row is incomplete"),
    ("odometry", MOTION + "0,0,4,5,0,1\n", 2, "decimal commas need semicolons"),
    ("odometry", MOTION + "\n0,nan,0\n", 3, "v 'nan' is not a finite number"),
    ("odometry", MOTION + "0,fast,0\n", 2, "v 'fast' is not a number"),
    ("odometry", MOTION + "0,1_0,0\n", 2, "v '1_0' is not a number"),
    ("odometry", MOTION + "#DIV/0!,1,0\n", 2, "t '#DIV/0!' is not a number"),
    ("odometry", MOTION + "0,1e9,0\n", 2, "beyond the limit"),
    ("odometry", MOTION + "0,4,18.3\n", 2, "looks like degrees/s"),
    ("odometry", MOTION + "0,1,0\n0,2,0\n0,3,0\n", 3, "same t as line 2"),
    ("odometry", "0.0,4,0\n" + STEADY, 1, "data above the header"),
    ("odometry", "t;v;yaw_rate\n0.5;1,234;0.25\n", 2, "v '1,234' is ambiguous"),
    ("odometry", STEADY.encode() + b"\0" * 9, 5, "binary data"),
    ("sensors", MOUNTS + "front,0,0,90,2,70\n", 2, "yaw '90' looks like degrees"),
    ("sensors", MOUNTS + "front,0,0,0,120,70\n", 2, "fov '120' looks like degrees"),
    ("sensors", MOUNTS + "front,0,0,0,2,0\n", 2, "max_range"),
    ("sensors", MOUNTS + "front,0,0,0,,\n" * 2, 3, "listed twice"),
    ("sensors", MOUNTS, 1, "no rows"),
    ("sensors", MOUNTS + "".join(f"r{n},0,0,0,,\n" for n in range(65)), 66, "limit of 64"),
    ("truth_poses", "t,x,y,yaw\n" + CIRCLE_IN_DEGREES, 3, "looks like degrees"),
    ("truth_landmarks", BOXES + "1,0,0,4,2,0,\nTotal,0,0,4,2,0,\n", 3, "totals"),
    ("truth_landmarks", BOXES + "1,0,0,4,2,0,\n" * 2, 3, "used twice"),
]


@pytest.mark.parametrize(("file", "text", "line", "cause"), REFUSALS, ids=[r[3] for r in REFUSALS])
def test_the_message_names_file_line_and_cause(file, text, line, cause, make_folder):
    with pytest.raises(InputError) as refusal:
        read_recording(make_folder(**{file: text}))
    message = str(refusal.value)
    assert f"{file}.csv" in message and f"line {line}" in message and cause in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "empty"), (MOTION + "500,1,0\n", "need the same clock")],
)
def test_an_empty_or_unrelated_file_is_named(text, cause, make_folder):
    with pytest.raises(InputError, match=f"odometry.csv: .*{cause}"):
        read_recording(make_folder(odometry=text))


def test_a_scan_past_the_limit_is_refused(make_folder):
    detections = POLAR + "0,front,5,0\n" * (MAX_POINTS_PER_SCAN + 1)
    with pytest.raises(InputError, match=f"line 2: .*limit is {MAX_POINTS_PER_SCAN}"):
        read_recording(make_folder(detections=detections))


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        ({"detections": "t,sensor,x,y,dopler\n0,front,1,2,3\n"}, "did you mean 'doppler'"),
        ({"detections": "t,sensor,x,y,range,azimuth\n0,front,1,0,1,0\n"}, "using x,y"),
        ({"odometry": MOTION + "".join(f"{t},4,0\n" for t in range(999))}, "same clock"),
        ({"sensors": None}, "no sensors.csv"),
        ({"odometry": STEADY + "0.2,4.5,0.0125\n"}, "line 5: same t as line 4"),
        (
            {"odometry": STEADY + "0.3,4,0.123456\n0.4,4,0.1"},
            "line 6: the last row looks truncated",
        ),
    ],
)
def test_what_is_doubtful_gets_a_warning(files, warning, make_folder, caplog):
    read_recording(make_folder(**files))
    assert warning in caplog.text
