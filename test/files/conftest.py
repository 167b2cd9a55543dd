import pytest

CLEAN = {
    "detections.csv": """\
t,sensor,range,azimuth,intensity,doppler
0.00,arrière,4.000,0.0000,-3.50,0.25
0.00,front,10.000,0.0000,-47.30,-1.50
0.00,front,9.091,0.8893,-42.57,-1.25
0.16,front,,,,
0.32,arrière,5.125,-0.5000,-4.50,0.50
0.32,front,8.250,0.1000,-45.90,-1.75
""",
    "odometry.csv": """\
t,v,yaw_rate
0.00,4.000,0.0100
0.16,4.125,-0.0200
0.32,3.875,0.0300
0.48,3.750,0.0425
""",
    "sensors.csv": """\
sensor,x,y,yaw,fov,max_range
front,3.412,0.000,0.000,2.100,70
arrière,-0.562,0.628,3.043,,
""",
    "truth_poses.csv": """\
t,x,y,yaw
0.00,0.000,0.000,0.000
0.32,1.270,-0.056,-0.009
""",
    "truth_landmarks.csv": """\
id,x,y,length,width,yaw,t_gone
2,32.00,1.00,4.0,2.0,0.000,
10,-13.00,6.00,4.0,2.0,1.571,9.44
""",
    "gps.csv": """\
t,x,y
0.10,-67.649,-41.714
0.30,-66.731,-41.668
""",
}


@pytest.fixture
def clean_files():
    return dict(CLEAN)


@pytest.fixture
def make_folder(tmp_path_factory):
    """Writes the clean recording, with some files replaced by text or bytes, or None for absent."""

    def make(**replaced):
        folder = tmp_path_factory.mktemp("recording")
        for name, content in (CLEAN | {f"{k}.csv": v for k, v in replaced.items()}).items():
            if content is not None:
                (folder / name).write_bytes(
                    content.encode() if isinstance(content, str) else content
                )
        return folder

    return make


@pytest.fixture
def contents():
    """A recording as plain values that compare exactly."""

    def plain(array):
        return None if array is None else repr(array.tolist())

    def of(recording):
        truth = recording.truth
        scans = [
            (scan.t, scan.sensor, *map(plain, (scan.points, scan.intensity, scan.doppler)))
            for scan in recording.scans
        ]
        tracks = plain(truth.poses), plain(truth.gps)
        return (
            scans,
            recording.odometry,
            set(recording.sensors),
            tracks,
            truth.objects,
            truth.opaque,
        )

    return of
