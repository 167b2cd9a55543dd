"""For any input, the reader gives the right points or a clear error."""

import csv
import io
import math

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.frontend.settings import InputSettings
from radar_slam_landmarks.recordings.detections_file import read_scans

pytestmark = pytest.mark.filterwarnings("error")
# Each example overwrites the one file, so sharing it between examples is harmless.
quick = settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
coordinates = st.floats(-500, 500)
detections = st.lists(
    st.tuples(st.integers(0, 9).map(lambda step: step / 8), coordinates, coordinates),
    min_size=1,
    max_size=12,
)


def read(folder, data):
    (folder / "detections.csv").write_bytes(data)
    scans, _ = read_scans(folder / "detections.csv", {}, InputSettings())
    return [(scan.t, x, y) for scan in scans for x, y in scan.points.tolist()]


@quick
@given(
    rows=detections,
    order=st.permutations(range(4)),
    marks=st.sampled_from(
        [(",", "."), (",", ","), (";", ","), (";", "."), ("\t", ","), ("|", ".")]
    ),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    note=st.sampled_from(["", "é", 'a "b"; c, d', "#1", "=1+1"]),
)
def test_any_dialect_gives_the_same_points(
    tmp_path, rows, order, marks, line_end, encoding, quoting, note
):
    delimiter, decimal = marks
    table = [("T", "x", "Y", "note")]
    table += [(*(repr(value).replace(".", decimal) for value in row), note) for row in rows]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting)
    writer.writerows([row[column] for column in order] for row in table)
    assert read(tmp_path, text.getvalue().encode(encoding)) == sorted(rows)


@quick
@given(rows=detections, cut=st.integers(0, 400))
def test_a_file_cut_anywhere_gives_its_whole_rows_or_an_error(tmp_path, rows, cut):
    rows = [(0.0, 1.5, 2.5)] * 3 + [tuple(round(value, 3) for value in row) for row in rows]
    text = "t,x,y\n" + "".join(f"{t:.3f},{x:.3f},{y:.3f}\n" for t, x, y in rows)
    text = text[: 60 + cut]
    try:
        points = read(tmp_path, text.encode())
    except InputError as error:
        assert "truncated" in str(error)
    else:
        assert points == sorted(rows[: len(text.splitlines()) - 1])


fragments = st.sampled_from(
    [*',,,,;\t\n\n\n "#.-e', "0", "1", "2.5", "1,234", "nan", "inf", "1e308", "-1e308", "t", "é"]
)
headers = st.sampled_from(["", "t,x,y\n", "t;range;azimuth\n", "sensor,t [s],x,y,doppler\n"])
near_csv = st.builds(
    lambda *parts: (parts[0] + "".join(parts[1])).encode(), headers, st.lists(fragments)
)


@quick
@given(data=st.one_of(st.binary(), near_csv))
@example(data=b"t [s],x,y\n1e308,1,1\n-1e308,1,1\n")
@example(data=b't,x,y\n0,1,"' + b"1" * 200_000)
def test_any_bytes_give_finite_points_or_an_error_that_names_the_file(tmp_path, data):
    try:
        points = read(tmp_path, data)
    except InputError as error:
        assert "detections.csv" in str(error)
    else:
        assert math.isfinite(np.sum(points))
