import shutil
import sqlite3
from contextlib import closing, suppress
from itertools import pairwise

import numpy as np
import pytest
from bag_files import read, record, robot_wire, storage_file
from robot import RADAR, cloud, comparable

from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.core.inputs import Scan
from radar_slam_landmarks.recordings.bags.blocks import ScannedFile
from radar_slam_landmarks.recordings.bags.mcap_blocks import mcap_format
from radar_slam_landmarks.recordings.bags.sqlite_blocks import sqlite_format
from radar_slam_landmarks.recordings.bags.storage import IndexedFile

KINDS = ["sqlite3", "sqlite3 file", "mcap", "mcap file", "mcap storage", "ros1", "ros1 lz4"]


def noisy_wire(seconds):
    """Clouds of every size around a database page's, which do not compress to nothing."""
    random = np.random.default_rng(0)

    def filled(sent):
        stamp = sent.message.header.stamp
        points = random.normal(size=(random.integers(1, 2000), 3))
        return sent._replace(message=cloud(stamp.sec + stamp.nanosec / 1e9, points, "front"))

    return [filled(s) if s.topic == "/ars/cloud" else s for s in robot_wire(seconds)]


def scans(path):
    return comparable(event for event in read(path) if isinstance(event, Scan))


def cut(file, size):
    with file.open("r+b") as opened:
        opened.truncate(size)


@pytest.mark.parametrize("kind", KINDS)
def test_a_truncated_bag_gives_everything_up_to_the_damage(tmp_path, kind, caplog):
    bag = record(tmp_path / "bag", noisy_wire(12), kind)
    whole, file = scans(bag), storage_file(bag)
    size = file.stat().st_size
    for share in (0.9, 0.6, 0.3):
        caplog.clear()
        cut(file, int(size * share))
        salvaged = scans(bag)
        assert salvaged == whole[: len(salvaged)]
        assert len(salvaged) / len(whole) == pytest.approx(share, abs=0.13)
        assert len(caplog.records) == 1 and f"{file} is truncated" in caplog.text


@pytest.mark.parametrize("kind", ["sqlite3", "mcap storage", "ros1 lz4"])
def test_a_hole_in_the_middle_is_not_passed_over_in_silence(tmp_path, kind, caplog):
    file = storage_file(record(tmp_path / "bag", noisy_wire(20), kind))
    with file.open("r+b") as opened:
        opened.seek(file.stat().st_size * 2 // 3)
        opened.write(bytes(200_000))
    assert 50 < len(scans(file)) < 200
    assert str(file) in caplog.text and "damaged" in caplog.text


def test_a_database_that_has_lost_its_interior_pages(tmp_path):
    bag = record(tmp_path / "bag", robot_wire(30, odometry_rate=100))
    cut(storage_file(bag), storage_file(bag).stat().st_size // 3)
    assert len(scans(bag)) == pytest.approx(100, abs=10)


@pytest.mark.parametrize(
    "name", ["bare-file.mcap", "sqlite3-twist/speed_0.db3", "sqlite3-unknown-type/bag_0.db3"]
)
def test_reading_by_blocks_agrees_with_rosbags_on_third_party_files(shared, name):
    path = shared / "bags" / name
    scanned = ScannedFile(path, mcap_format() if name.endswith("mcap") else sqlite_format())
    indexed = IndexedFile(path)
    assert scanned.counts == indexed.counts and not scanned.damaged
    records = list(scanned.records(scanned.counts))
    assert sorted(records) == sorted(indexed.records(indexed.counts))
    assert all(a.t <= b.t for a, b in pairwise(records))


@pytest.mark.parametrize("kind", [*KINDS, "mcap message", "ros1 bz2"])
def test_no_damage_gives_anything_but_a_result_or_a_refusal(tmp_path, kind):
    file = storage_file(record(tmp_path / "bag", robot_wire(0.5), kind))
    intact, random, results = file.read_bytes(), np.random.default_rng(0), 0
    for trial in range(40):
        at = int(random.integers(len(intact))) if trial > 4 else 5 * trial
        tail = b"" if trial % 2 else random.bytes(12) + intact[at + 12 :]
        file.write_bytes(intact[:at] + tail)
        with suppress(InputError):
            results += bool(read(file))
    assert results or "file" in kind


def test_a_malformed_message_is_skipped(tmp_path, caplog):
    bag = record(tmp_path / "bag", robot_wire())
    with closing(sqlite3.connect(storage_file(bag))) as database, database:
        database.execute("UPDATE messages SET data = substr(data, 1, 30) WHERE id = 3")
    assert len(scans(bag)) == 29
    assert len(caplog.records) == 1 and "malformed messages on /ars/cloud" in caplog.text


def test_the_log_of_a_killed_recorder_is_read_and_left_alone(tmp_path):
    file = storage_file(record(tmp_path / "bag", robot_wire()))
    killed = tmp_path / "killed"
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.executescript(
            "CREATE TEMP TABLE later AS SELECT * FROM messages WHERE id > 10;"
            "DELETE FROM messages WHERE id > 10; PRAGMA journal_mode = WAL;"
            "INSERT INTO messages SELECT * FROM later;"
        )
        shutil.copytree(file.parent, killed)
    before = {path: path.read_bytes() for path in killed.iterdir()}
    assert len(scans(killed)) == 30
    assert {path: path.read_bytes() for path in killed.iterdir()} == before


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "No such file"), (b"", "empty"), (RADAR.encode(), "is not an")]
)
def test_what_is_no_bag_is_refused_by_name(tmp_path, content, cause):
    path = tmp_path / "drive.mcap"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=rf"drive\.mcap.*{cause}"):
        read(path)


def test_a_healthy_file_without_an_index_is_read_whole_and_in_order(shared, caplog):
    assert len(scans(shared / "bags" / "fastwrite-unindexed")) == 120
    assert not caplog.text
