import numpy as np
import yaml
from matplotlib.image import imread

from radar_slam_landmarks.core.outputs import Grid
from radar_slam_landmarks.recordings.grid_file import write_grid


def test_the_files_read_back_by_the_map_servers_rule(tmp_path):
    cells = np.array([[0, 100, -1], [-1, 0, 0]], np.int8)
    write_grid(tmp_path / "site: a.yaml", Grid(cells, (-3.5, 1e-7), 0.2))
    described = yaml.safe_load((tmp_path / "site: a.yaml").read_text())
    assert (described["origin"], described["resolution"]) == ([-3.5, 0, 0], 0.2)
    assert (described["mode"], described["negate"]) == ("trinary", 0)
    occupancy = 1 - imread(tmp_path / described["image"])[::-1] / 255
    rules = [occupancy > described["occupied_thresh"], occupancy < described["free_thresh"]]
    assert np.array_equal(np.select(rules, [100, 0], -1), cells)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["site: a.pgm", "site: a.yaml"]
