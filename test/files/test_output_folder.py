import pytest

from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.recordings.output_folder import OutputFolder


def write(folder, files, kind="result", untouched=()):
    with OutputFolder(folder, kind).replacing(untouched) as staging:
        for name, text in files.items():
            (staging / name).write_text(text)


def visible(folder):
    return {file.name: file.read_text() for file in folder.glob("[!.]*") if file.is_file()}


def test_stale_output_goes_and_other_files_stay(tmp_path):
    write(tmp_path, {"poses.csv": "old", "map.png": "old", "map.npz": "old"})
    write(tmp_path, {"odometry.csv": "drive"}, kind="recording")
    (tmp_path / "notes.txt").write_text("mine")
    write(tmp_path, {"poses.csv": "new"}, untouched=["map.npz"])
    expected = {"poses.csv": "new", "map.npz": "old", "odometry.csv": "drive", "notes.txt": "mine"}
    assert visible(tmp_path) == expected


def test_a_users_file_in_the_way_is_kept_under_another_name(tmp_path, caplog):
    (tmp_path / "config.yaml").write_text("mine")
    write(tmp_path, {"config.yaml": "first"})
    (tmp_path / "config.yaml").write_text("edited")
    write(tmp_path, {"config.yaml": "second"})
    expected = {
        "config.yaml": "second",
        "config.kept-1.yaml": "mine",
        "config.kept-2.yaml": "edited",
    }
    assert visible(tmp_path) == expected
    assert "kept as config.kept-1.yaml" in caplog.text


@pytest.mark.parametrize("failure", [InputError, KeyboardInterrupt])
def test_a_failure_leaves_everything_as_it_was(failure, tmp_path):
    write(tmp_path, {"poses.csv": "old"})
    before = sorted(tmp_path.iterdir())
    for folder in (tmp_path, tmp_path / "new" / "deeper"):
        with pytest.raises(failure), OutputFolder(folder, "result").replacing() as staging:
            (staging / "poses.csv").write_text("half")
            raise failure
    assert sorted(tmp_path.iterdir()) == before
    assert visible(tmp_path) == {"poses.csv": "old"}


def test_a_file_is_not_taken_for_a_folder(tmp_path):
    (tmp_path / "notes").write_text("mine")
    for folder in (tmp_path / "notes", tmp_path / "notes" / "below"):
        with pytest.raises(InputError, match="notes"):
            write(folder, {"poses.csv": "new"})
    assert visible(tmp_path) == {"notes": "mine"}
