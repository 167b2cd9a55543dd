import pytest

from radar_slam_landmarks.configuration.yaml_file import MAX_YAML_BYTES, MAX_YAML_DEPTH, read_yaml
from radar_slam_landmarks.core.errors import InputError

CLEAN = "radar:\n  frame: arrière\n  noise: 0.5\n  cars:\n    - x: 1\n      y: -2\n"
WAYS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace("  ", "\t"),
    "one tab": CLEAN.replace("  noise: ", "\tnoise:\t"),
    "no-break spaces": CLEAN.replace(" ", "\u00a0"),
    "decimal comma": CLEAN.replace("0.5", "0,5"),
    "exponent": CLEAN.replace("0.5", "5e-1"),
    "curly quotes": CLEAN.replace("arrière", "“arrière”"),
    "title": "\nMy robot\n\n" + CLEAN,
    "markers": f"---\n{CLEAN}---\n",
}
MULTIPLYING = "a0: &a0 [1, 1]\n" + "".join(
    f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}, *a{n - 1}, *a{n - 1}]\n" for n in range(1, 25)
)
DEEPENING = "a0: &a0 [1]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 99))


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "file.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_yaml(path)

    return read


@pytest.mark.parametrize("way", WAYS)
def test_another_way_of_typing_gives_the_same_values(way, read):
    expected = {"radar": {"frame": "arrière", "noise": 0.5, "cars": [{"x": 1, "y": -2}]}}
    assert read(WAYS[way]) == expected


@pytest.mark.parametrize(
    ("text", "value"),
    [("010", 10), ("1:30", "1:30"), ("2024-13-01", "2024-13-01"), ("=", "="), ("'0,5'", "0,5")],
)
def test_no_value_takes_a_surprising_meaning(text, value, read):
    assert read(f"a: {text}") == {"a": value}


def test_merged_keys_may_be_overridden(read):
    document = read("a: &a {x: 1, y: 2}\nb: &b {<<: *a, y: 3}\nc: {<<: *b, x: 4}")
    assert (document["b"], document["c"]) == ({"x": 1, "y": 3}, {"x": 4, "y": 3})


def test_nesting_up_to_the_limit_is_read(read):
    assert str(read("[" * MAX_YAML_DEPTH + "]" * MAX_YAML_DEPTH)).count("[") == MAX_YAML_DEPTH


REFUSALS = {
    "line 3: a is already set on line 1": "a: 1\nb: 2\na: 3\n",
    "line 1: 1,000 is ambiguous": "a: 1,000",
    "line 2: .*expected ',' or ']'": "a: [1\nb: 2",
    "line 3: tabs among spaces": "a:\n  b:\n\tc: 1\n",
    "line 1: a control character": "a: \x07",
    "line 1: .*constructor": "a: !!python/name:os.getcwd ''",
    "does not fit its !!tag": "a: !!float x",
    "2 documents": "a: 1\n---\na: 2\n",
    "line 1: .*no finished anchor": "a: &a [*a]",
    "line 1: nesting is deeper": "[" * (MAX_YAML_DEPTH + 1),
    "line 32: nesting is deeper": DEEPENING,
    "more values than the limit": MULTIPLYING,
    "larger than the limit of 1 MiB": "#" * (MAX_YAML_BYTES + 1),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_refusal_names_the_file_and_the_cause(cause, read):
    with pytest.raises(InputError, match=f"file.yaml.*{cause}"):
        read(REFUSALS[cause])
