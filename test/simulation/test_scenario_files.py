import re
from dataclasses import fields
from pathlib import Path

import pytest

from radar_slam_landmarks.configuration.config import load_config
from radar_slam_landmarks.core.errors import InputError
from radar_slam_landmarks.simulation.equipment import Clutter, Drive, Leg, Odometer, Radar, Returns
from radar_slam_landmarks.simulation.scenario import Random, Scenario, load_scenario, scenario_names
from radar_slam_landmarks.simulation.scene import Bush, Car, Pole, Row, Traffic, Wall
from radar_slam_landmarks.simulation.simulate import simulate

DRIVE = "drive: {legs: [{length: 8}]}\n"


def loaded(tmp_path, text):
    path = tmp_path / "mine.yaml"
    path.write_text(text)
    return load_scenario(path)


@pytest.mark.parametrize("name", scenario_names())
def test_a_shipped_scenario_names_the_profile_of_its_sensor(name):
    scenario = load_scenario(name)
    assert scenario.description
    stated = "carpark" if name.startswith("carpark") else "automotive"
    assert scenario.profile == ("" if name.startswith(("random", "district", "demo")) else stated)
    assert load_config(scenario.profile).slam.method == "extended"


def test_a_base_merges_groups_and_replaces_lists(tmp_path):
    scenario = loaded(tmp_path, "base: carpark-high\nclutter: {low: 0}\ncars: [{x: 3}]")
    assert (scenario.clutter.density, scenario.clutter.low, scenario.clutter.high) == (0.015, 0, 45)
    assert [car.x for car in scenario.cars] == [3]


def test_letter_case_and_quoted_numbers_are_forgiven(tmp_path):
    typed = loaded(tmp_path, "Base: Carpark\nReturns: {Model: Faces, DEPTH: '0.2'}")
    assert typed == loaded(tmp_path, "base: carpark\nreturns: {model: faces, depth: 0.2}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing yet", "is empty"),
        (DRIVE + "cars:", "cars has no value"),
        ("- 1", "a scenario must be a mapping"),
        ("cars: []", "drive.legs must list at least one leg"),
        ("base: garage", "base must be one of .*full-rows"),
        ("base: [carpark]", "base must be one of"),
        (DRIVE + "Drive: {}", "drive is given twice"),
        (DRIVE + "cars: [{}, {lenght: 4}]", r"cars\[1\].lenght is unknown; did you mean length"),
        (DRIVE + "cars: {x: 1}", "cars must be a list"),
        (DRIVE + "cars: [{x: .nan}]", r"cars\[0\].x must be between"),
        (DRIVE + "cars: [{yaw: 90}]", r"cars\[0\].yaw must be between .* rad"),
        (DRIVE + "cars: [{t_arrived: 5, t_gone: 2}]", "not after t_arrived"),
        (DRIVE + "cars: [{leaves_by: [{x: 5}]}]", "leaves_by needs t_gone"),
        (DRIVE + "traffic: [{route: [{x: 1}, {x: 1}]}]", "route must lead from one place"),
        (DRIVE + "clutter: 0.01", "clutter must be a mapping"),
        (DRIVE + "clutter: {low: 5, high: 1}", "clutter.low is 5, not below high"),
        (DRIVE + "returns: {model: round}", "returns.model must be one of area, faces"),
        (DRIVE + "radars: []", "radars must list 1 to"),
        (DRIVE + "radars: [{}, {}]", "a name of their own"),
        (DRIVE + "rows: [{bays: 10000}, {bays: 10000}, {}]", "20010 objects; the limit"),
        ("drive: {legs: [{length: 1, wait: 1}]}", r"legs\[0\].length or wait"),
        ("drive: {legs: [{length: 1, speed: 0}]}", "give a wait"),
        ("drive: {legs: [{length: 5, turn: 90}]}", "too tight"),
    ],
)
def test_a_fault_is_named_with_its_file_and_place(tmp_path, text, message):
    with pytest.raises(InputError, match=f"mine.yaml: .*{message}"):
        loaded(tmp_path, text)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(InputError, match=r"fullrows is neither a file nor one of .*full-rows"):
        load_scenario("fullrows")


@pytest.mark.parametrize(
    "text",
    [
        "drive: {laps: 10000, legs: [{length: 100000}]}",
        "drive: {legs: [{wait: 1000000}]}",
        "drive: {legs: [{wait: 10000}]}\nradars: [{rate: 1000}]",
        DRIVE + "radars: [{max_range: 1000}]\nclutter: {density: 1}",
    ],
)
def test_a_drive_too_large_for_memory_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="limit"):
        simulate(loaded(tmp_path, text))


@pytest.mark.parametrize(
    ("name", "value"),
    [("seed", -1), ("visit", -1), ("clutter", -0.1), ("clutter", float("nan")), ("rate", 0)],
)
def test_a_bad_override_is_named(name, value):
    with pytest.raises(InputError, match=name):
        simulate(load_scenario(), **{name: value})


@pytest.mark.parametrize("model", ["area", "faces"])
def test_an_empty_world_gives_empty_scans(tmp_path, model):
    scenario = loaded(tmp_path, DRIVE + f"returns: {{model: {model}, multipath: 1}}")
    assert [len(scan.points) for scan in simulate(scenario, clutter=0).scans] == [0] * 13


def test_the_manuals_examples_run_and_it_lists_every_key_and_scenario(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "simulator.md").read_text(encoding="utf-8")
    examples = [loaded(tmp_path, text) for text in re.findall(r"```yaml\n(.*?)```", manual, re.S)]
    assert [simulate(example).truth.opaque for example in examples] == [True] * 3
    groups = (
        Scenario,
        Drive,
        Leg,
        Odometer,
        Radar,
        Returns,
        Clutter,
        Car,
        Row,
        Pole,
        Wall,
        Bush,
        Random,
        Traffic,
    )
    names = {field.name for group in groups for field in fields(group)} | set(scenario_names())
    assert names - set(re.findall(r"`([\w-]+)(?:\[\])?`", manual)) == set()
