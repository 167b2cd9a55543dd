"""The occupancy grid, and the map as arrays."""

import numpy as np
import pytest
from stage import car, mapped, pole, reopened, state, sweeps, wall

from radar_slam_landmarks import InputError
from radar_slam_landmarks.core.geometry import transform
from radar_slam_landmarks.core.objects.object_map import ObjectMap
from radar_slam_landmarks.core.settings import Settings

SCENE = [car(6, 6), car(14, 6), pole(10, -3), wall(10, -7, 60)]
# The lane, open ground, a car's centre, the pole, the wall, and behind the wall.
PLACES = np.array([(9, 0), (10, 3), (6, 6), (10, -3), (10, -6.9), (10, -12)])
STATES = [0, 0, 100, 100, 100, -1]


@pytest.fixture(scope="module")
def site():
    return mapped(sweeps(SCENE, 7, speed=3))


def states(objects, shift=(0, 0, 0)):
    grid = objects.grid()
    return [state(grid, x, y) for x, y in transform(shift, PLACES)]


def test_places_are_free_occupied_or_unknown(site):
    assert states(site) == STATES and set(np.unique(site.grid().cells)) == {-1, 0, 100}


def test_there_is_no_grid_before_the_first_sweep():
    objects = ObjectMap(Settings())
    objects.finish()
    assert objects.grid() is None and reopened(objects).grid() is None


def test_the_lane_is_free_even_where_no_radar_looked():
    grid = mapped(sweeps([], 3, speed=-3, fov=1.0)).grid()
    assert all(state(grid, x, 0.1) == 0 for x in np.arange(-8, -0.6, 0.1))


def test_the_grid_alone_may_be_kept(site):
    objects = mapped(sweeps(SCENE, 7, speed=3), grid_only=True)
    assert not objects.count and states(objects)[:2] + states(objects)[3:] == [0, 0, 100, 100, -1]
    assert state(objects.grid(site.landmarks()), 6, 6) == 100


def test_the_grid_alone_clears_a_car_that_left():
    grid = mapped(sweeps([car(4, 7, t_gone=6), car(5, -7)], 20, speed=0.4), grid_only=True).grid()
    assert {state(grid, x, y) for x in (3.1, 4, 4.9) for y in (4.8, 7, 9)} == {0}
    assert state(grid, 5, -4.9) == 100


def test_the_grid_moves_with_its_submap_and_is_saved_on_the_way(site):
    objects, shift = reopened(site), (30.0, -70.0, 0.6)
    objects.move({0: shift})
    assert states(objects, shift) == states(reopened(objects), shift) == STATES
    lane = transform(shift, np.column_stack([np.arange(1, 19, 0.1), np.zeros(180)]))
    grid = objects.grid()
    assert all(state(grid, x, y) == 0 for x, y in lane) and state(grid, 9, 0) == -1


def test_a_grid_in_the_making_is_not_disturbed_by_the_map(site):
    objects = reopened(site)
    steps = objects.grid_steps()
    objects.move({0: (5.0, 5.0, 1.0)})
    *waits, grid = steps
    assert len(waits) > 3 and not any(waits) and np.array_equal(grid.cells, site.grid().cells)


def test_a_vast_map_is_drawn_coarser(site):
    objects = mapped(sweeps([], 1, start=(9000.0, 9000.0, 0.0)), reopened(site), submap=1)
    grid = objects.grid()
    assert grid.cells.size <= 25e6 and state(grid, 6, 6) == 100 and state(grid, 9003, 9003) == 0


def test_another_lap_makes_the_map_no_larger(site):
    first, second = site.to_arrays(), mapped(sweeps(SCENE, 7, speed=3), reopened(site)).to_arrays()
    assert {k: v.shape for k, v in first.items()} == {k: v.shape for k, v in second.items()}


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("object_box", lambda a: a * np.nan),
        ("object_box", lambda a: a * 1000),
        ("object_kind", lambda a: a + 7),
        ("object_id", lambda a: a * 0),
        ("object_id", lambda a: a + 1000),
        ("object_covariance", lambda a: -a),
        ("object_support", lambda a: a[1:]),
        ("object_next_id", lambda a: np.array("many")),
        ("grid_tiles", lambda a: a * 10**12),
        ("grid_scores", lambda a: a[:, 1:]),
        ("grid_scores", lambda a: a * 3),
        ("grid_shifts", None),
    ],
)
def test_damaged_arrays_are_refused_by_name(site, name, damage):
    arrays = site.to_arrays()
    sound = arrays.pop(name)
    with pytest.raises(InputError, match=name):
        ObjectMap(Settings()).restore(arrays | ({name: damage(sound)} if damage else {}))
