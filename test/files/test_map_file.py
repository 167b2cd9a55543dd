import io
import resource
import zipfile

import numpy as np
import pytest
from numpy.lib import format as npy

from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.core.inputs import Odometry, Scan, Sensor
from radar_slam_landmarks.core.saved_map import FORMAT_VERSION
from radar_slam_landmarks.core.settings import Settings
from radar_slam_landmarks.mapping import run_slam
from radar_slam_landmarks.recordings.map_file import load_map, save_map


@pytest.fixture(scope="module")
def saved():
    car = np.random.default_rng(0).normal((8, 3), 0.3, (8, 2))
    events = [Odometry(0.0, 0.0, 0.0), Scan(0.0, car, Sensor("=front"))]
    return run_slam(events, Settings(method="paper")).slam.snapshot()


def archive(arrays):
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def flipped(arrays):
    data = bytearray(archive(arrays))
    data[data.index(arrays["mean"].tobytes()) + 1] ^= 1
    return bytes(data)


def claiming_terabytes(arrays):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as zipped, zipped.open("mean.npy", "w") as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        npy.write_array_header_1_0(member, header)
    return buffer.getvalue()


UNREADABLE = {
    "empty": (lambda arrays: b"", "not a map file"),
    "text": (lambda arrays: b"image: map.pgm\n", "not a map file"),
    "cut short": (lambda arrays: archive(arrays)[:-100], "damaged"),
    "one bit flipped": (flipped, "damaged"),
    "absurd size": (claiming_terabytes, "size"),
    "foreign": (lambda arrays: archive({"weights": np.ones(3)}), "format_version"),
    "pickled": (lambda arrays: archive(arrays | {"mean": np.array([{}])}), "pickled"),
    "newer": (
        lambda arrays: archive(arrays | {"format_version": np.array(FORMAT_VERSION + 1)}),
        f"version {FORMAT_VERSION + 1}",
    ),
}


def test_a_map_reads_back_exactly_under_the_name_given(saved, tmp_path):
    path = tmp_path / "new" / "site.map"
    save_map(path, saved)
    save_map(path, saved)
    assert list(path.parent.iterdir()) == [path]
    assert len(saved.records) == 1
    np.testing.assert_equal(load_map(path).to_arrays(), saved.to_arrays())


@pytest.mark.parametrize("kind", UNREADABLE)
def test_an_unreadable_file_is_refused_by_name_and_never_overwritten(kind, saved, tmp_path):
    make, cause = UNREADABLE[kind]
    path, data = tmp_path / "site.npz", make(saved.to_arrays())
    path.write_bytes(data)
    with pytest.raises(InputError, match=f"site.npz: .*{cause}"):
        load_map(path)
    with pytest.raises(InputError, match=r"site\.npz: .*left as it is"):
        save_map(path, saved)
    assert path.read_bytes() == data


def test_a_full_disk_leaves_the_earlier_map_whole(saved, tmp_path):
    path = tmp_path / "map.npz"
    save_map(path, saved)
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(InputError, match="cannot write"):
        try:
            resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) // 2, limits[1]))
            save_map(path, saved)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_a_link_to_a_map_stays_a_link(saved, tmp_path):
    save_map(tmp_path / "monday.npz", saved)
    (tmp_path / "latest.npz").symlink_to("monday.npz")
    save_map(tmp_path / "latest.npz", saved)
    assert (tmp_path / "latest.npz").is_symlink()
