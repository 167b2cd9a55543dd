"""A recording gives the same drive however its files were saved."""

import math
import re

import numpy as np
import pytest

from radar_slam_landmarks.core.inputs import Odometry, Sensor
from radar_slam_landmarks.recordings.folder import read_recording
from radar_slam_landmarks.recordings.recording import TrueObject


def by_rows(change):
    return lambda text: "".join(
        ",".join(change(row.split(","))) + "\n" for row in text.splitlines()
    )


def by_part(header=str, rows=list):
    def change(text):
        first, *rest = text.splitlines()
        return "\n".join([header(first), *rows(rest)]) + "\n"

    return change


def decimal_commas(text):
    return text.replace(",", ";").replace(".", ",")


WAYS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-le"),
    "big-endian utf-16": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "a stray byte": lambda text: b"Parc \xe9t\xe9\n" + text.encode(),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": decimal_commas,
    "quoted decimal commas": by_rows(lambda row: [f'"{c.replace(".", ",")}"' for c in row]),
    "tabs": lambda text: text.replace(",", "\t"),
    "excel's unicode text": lambda text: decimal_commas(text).replace(";", "\t").encode("utf-16"),
    "a separator line": lambda text: "sep=;\n" + decimal_commas(text),
    "spaces": by_rows(lambda row: [f" {cell}\u00a0 " for cell in row]),
    "upper case": by_part(header=str.upper),
    "words": by_part(header=lambda header: header.replace("_", " ").title()),
    "numpy's header": by_part(header=lambda header: f"# {header}"),
    "empty rows": lambda text: "\n\n" + text.replace("\n", "\n\n  \n,,,\n"),
    "a title": lambda text: "Drive 7, x and y in m\nExported,2024,by hand\n\n" + text,
    "comments": by_part(rows=lambda rows: ["# checked", *rows, f"# {rows[0]}"]),
    "joined files": lambda text: text + "\ufeff" + text.splitlines()[0] + "\n",
    "an extra column": by_rows(lambda row: ['"a, b"', *row]),
    "a trailing separator": by_rows(lambda row: [*row, ""]),
    "reordered columns": by_rows(lambda row: row[::-1]),
    "unsorted rows": by_part(rows=reversed),
    "typographic minus": lambda text: text.replace("-", "−"),
    "exponents": lambda text: re.sub(r"(\.\d+)", r"\1E+00", text),
}


def test_the_clean_files_give_these_values(make_folder):
    recording = read_recording(make_folder())
    front, rear = Sensor("front", 3.412, 0, 0, 2.1, 70), Sensor("arrière", -0.562, 0.628, 3.043)
    assert recording.sensors == (front, rear)
    assert [(scan.t, scan.sensor, len(scan.points)) for scan in recording.scans] == [
        (0.0, rear, 1),
        (0.0, front, 2),
        (0.16, front, 0),
        (0.32, rear, 1),
        (0.32, front, 1),
    ]
    scan = recording.scans[1]
    assert np.allclose(scan.points, [[9.091 * math.cos(0.8893), 9.091 * math.sin(0.8893)], [10, 0]])
    assert (scan.intensity.tolist(), scan.doppler.tolist()) == ([-42.57, -47.3], [-1.25, -1.5])
    assert recording.odometry[1] == Odometry(0.16, 4.125, -0.02)
    assert recording.truth.objects[1] == TrueObject("10", -13, 6, 4, 2, 1.571, t_gone=9.44)
    assert recording.truth.poses[1].tolist() == [0.32, 1.27, -0.056, -0.009]
    assert recording.truth.gps[0].tolist() == [0.1, -67.649, -41.714]


@pytest.mark.parametrize("way", WAYS)
def test_another_way_of_saving_gives_the_same_drive(way, make_folder, clean_files, contents):
    saved = {name.removesuffix(".csv"): WAYS[way](text) for name, text in clean_files.items()}
    assert contents(read_recording(make_folder(**saved))) == contents(read_recording(make_folder()))


def test_file_and_sensor_names_may_be_in_another_case(make_folder, clean_files, contents):
    folder = make_folder(detections=clean_files["detections.csv"].upper())
    (folder / "odometry.csv").rename(folder / "Odometry.CSV")
    assert contents(read_recording(folder)) == contents(read_recording(make_folder()))


def test_units_in_the_header_are_converted(make_folder):
    folder = make_folder(
        detections="t [ms],sensor,range (cm),Azimuth [°]\n160,front,200,90\n",
        odometry="t [ns]   v(km/h)  yaw_rate[deg/s]\n160000000 36 180\n".replace("t [", "t["),
    )
    recording = read_recording(folder)
    assert recording.scans[0].t == pytest.approx(0.16)
    assert np.allclose(recording.scans[0].points, [[0, 2]])
    reading = recording.odometry[0]
    assert (reading.t, reading.v, reading.yaw_rate) == pytest.approx((0.16, 10, math.pi))


@pytest.mark.parametrize("x", ['"1,234.5"', '"1.234,5"', "1 234.5", "1'234.5"])
def test_thousands_are_read_where_a_decimal_mark_settles_them(x, make_folder):
    recording = read_recording(make_folder(gps=f"t,x,y\n0.1,{x},2.5\n"))
    assert recording.truth.gps.tolist() == [[0.1, 1234.5, 2.5]]


def test_only_detections_and_odometry_are_needed(make_folder):
    absent = dict.fromkeys(("sensors", "truth_poses", "truth_landmarks", "gps"))
    recording = read_recording(make_folder(detections="t,x,y\n0,1,2\n", **absent))
    (scan,) = recording.scans
    assert (scan.sensor, scan.intensity, scan.doppler) == (Sensor(), None, None)
    assert recording.truth.poses is None and recording.truth.objects is None


def test_a_typed_row_may_stop_before_its_optional_values(make_folder):
    folder = make_folder(truth_landmarks="id,x,y,length,width,yaw,t_gone\n1,2,3,4,2,0")
    assert read_recording(folder).truth.objects == (TrueObject("1", 2, 3, 4, 2, 0),)


def test_a_heading_may_wind_past_a_full_turn(make_folder):
    rows = "".join(f"{a / 10},{math.sin(a)},{-math.cos(a)},{a}\n" for a in np.arange(0, 20, 0.25))
    assert read_recording(make_folder(truth_poses="t,x,y,yaw\n" + rows)).truth.poses[-1, 3] == 19.75


def test_a_real_drive_is_read_whole(shared):
    recording = read_recording(shared / "recordings" / "nuscenes-0916")
    assert len(recording.sensors) == 5
    assert sum(len(scan.points) for scan in recording.scans) == 103_031
