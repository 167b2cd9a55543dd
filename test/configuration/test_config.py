from pathlib import Path

import pytest
import yaml

from radar_slam_landmarks.configuration.config import Config, load_config, load_settings
from radar_slam_landmarks.configuration.reference import parameter_reference
from radar_slam_landmarks.core.errors import InputError

VALUES = "{method: paper, radar: {max_range: 50}, radar_topics: [front]}"
OTHER_NODE = "amcl: {ros__parameters: {map_frame: m, alpha1: 1, alpha2: 2}}\n"
FORMS = {
    "plain": VALUES,
    "dotted": "method: paper\nradar.max_range: 50.0\nradar_topics: [front]",
    "loosely typed": "Method: PAPER\nRadar:\n  Max Range: '50'\nradar-topics: front\npaper:\n",
    "wildcard": f"/**: {{ros__parameters: {VALUES}}}",
    "node": f"radar_slam: {{ros__parameters: {VALUES}}}",
    "namespace": f"/robot/radar_slam: {{ros__parameters: {VALUES}}}",
    "nested namespace": f"robot: {{radar_slam: {{ros__parameters: {VALUES}}}}}",
    "renamed node": f"mapper: {{ros__parameters: {VALUES}}}",
    "among other nodes": f"{OTHER_NODE}mapper: {{ros__parameters: {VALUES}}}",
    "wildcard beside a node": f"{OTHER_NODE}/**: {{ros__parameters: {VALUES}}}",
    "node over wildcard": f"radar_slam: {{ros__parameters: {VALUES}}}\n"
    "/**: {ros__parameters: {method: extended, use_sim_time: true}}",
    "ROS's own": VALUES[:-1] + ", use_sim_time: true, qos_overrides: {/tf: {depth: 5}}}",
}
REFUSALS = {
    "radar: {max_rnage: 5}": "radar.max_rnage is not a setting; did you mean radar.max_range?",
    "range_noise: 1": "did you mean radar.range_noise?",
    "mapper: {ros__parameters: {metod: paper}}": "did you mean method?",
    "radar: {max_range: -1}": "radar.max_range must be between",
    "radar: {max_range: .nan}": "radar.max_range must be between",
    "radar: {max_range: far}": "radar.max_range must be a number, not 'far'",
    "radar: 5": "radar is a group of settings",
    "method:": "method has no value",
    "paper: {confirm_hits: 9}": "paper.confirm_hits is 9, more than confirm_window",
    "radar: {fov: 1}\nradar.fov: 2": "radar.fov is set twice",
    "radar_slam: {ros_parameters: {method: paper}}": "two underscores",
    "a/radar_slam: {ros__parameters: {method: paper}}\n"
    "b/radar_slam: {ros__parameters: {method: extended}}": "keep one node's",
    "profile: robot.yaml": "leads back to itself",
    "profile: automotiv": "not one of the profiles automotive, carpark, points",
    "- method": "expected 'name: value' lines",
    "": "empty",
}


def values(config):
    return {name: value for name, _, value in config.walk()}


def fixed(config):
    """The settings that the estimator would have learned, had they not been given."""
    return {name for name, declared, _ in config.walk() if declared.learned} & config.slam.given


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "robot.yaml").write_text(text, "utf-8")
        return load_config(tmp_path / "robot.yaml")

    return load


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_file_gives_the_same_settings(form, load):
    changes = {"method": "paper", "radar.max_range": 50.0, "radar_topics": ["front"]}
    config = load(FORMS[form])
    assert config == Config().updated(changes)
    assert (config.slam.radar.max_range, config.inputs.radar_topics) == (50.0, ("front",))


@pytest.mark.parametrize("text", REFUSALS)
def test_a_refusal_names_the_file_and_the_setting(text, load):
    with pytest.raises(InputError) as refusal:
        load(text)
    assert "robot.yaml" in str(refusal.value) and REFUSALS[text] in str(refusal.value)


def test_the_default_profile_is_the_defaults():
    assert load_config(None) == Config()
    assert values(load_config("carpark")) == values(Config())


def test_a_file_builds_on_the_profile_that_it_names(load):
    expected = load_config("automotive").updated({"radar.max_range": 33})
    assert (
        load("profile: automotive\nradar: {max_range: 33}").slam == expected.slam != Config().slam
    )


def test_the_estimators_settings_take_changes_on_top_of_a_profile():
    radar = load_settings("automotive", {"radar.max_range": 33}).radar
    assert (radar.max_range, radar.fov) == (33.0, load_config("automotive").slam.radar.fov)


def test_no_two_groups_share_a_name():
    names = [name for name, _, _ in Config().walk()]
    assert len(names) == len(set(names))


def test_written_settings_load_again_and_hold_no_empty_list(load):
    text = {"base_frame": "=1e3", "odom_frame": "1e3", "radar_mounts": [""], "map_frame": "é: “a”"}
    config = load_config("points").updated(text | {"initial_pose": [1, -2, 1e-7]})
    assert values(load(config.to_yaml())) == values(config)
    assert fixed(load(config.to_yaml())) == fixed(config)
    assert [] not in yaml.safe_load(config.to_yaml())["/**"]["ros__parameters"].values()


@pytest.mark.parametrize("tabs", [1, 2, 3])
def test_any_one_line_may_be_indented_by_tabs(tabs, load):
    lines = [
        "/**:",
        "  ros__parameters:",
        "    radar:",
        "      max_range: 50",
        "      fov: 2",
        "    method: paper",
        "    paper:",
        "      beta: 9",
    ]
    expected = load("\n".join(lines))
    for index, line in enumerate(lines[1:], start=1):
        typed = [*lines[:index], "\t" * tabs + line.strip(), *lines[index + 1 :]]
        assert load("\n".join(typed)) == expected, line


def test_a_tab_that_cannot_be_placed_is_named_by_its_line(load):
    with pytest.raises(InputError, match=r"line 2: tabs among spaces.*indent this line"):
        load("radar:\n\tfov: 2\n      max_range: [50\n")


def test_the_parameter_reference_is_current():
    page = Path(__file__).parents[2] / "docs" / "parameters.md"
    remedy = "python -m radar_slam_landmarks.configuration.reference > docs/parameters.md"
    assert page.read_text("utf-8") == parameter_reference(), f"run: {remedy}"
