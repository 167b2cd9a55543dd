"""The manual's links lead somewhere, and its commands exist, and its example does what it says."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.__main__ import SECTIONS
from radar_slam_landmarks.cli.arguments import parse_arguments

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def flags_in(text):
    return re.findall(r"--[a-z][\w-]*", text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.is_file(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_every_picture_is_shown_on_a_page():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    shown = {Path(name).name for name in re.findall(r'(?:\]\(|src=")([^)"]+\.(?:png|gif))', text)}
    assert shown == {path.name for path in ROOT.glob("docs/*") if path.suffix in (".png", ".gif")}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_commands_flags_and_benchmarks_that_a_page_uses_exist(page, capsys):
    text = page.read_text(encoding="utf-8").replace("\\\n", " ")
    for command, rest in re.findall(r"(?:^|`)radar-slam ([a-z][\w-]*)([^`#&;\n]*)", text, re.M):
        with pytest.raises(SystemExit, match="0"):
            parse_arguments([command, "--help"])
        assert set(flags_in(rest)) <= set(flags_in(capsys.readouterr().out)), command + rest
    for names in re.findall(r"-m benchmarks[^`\n]* --only((?: [a-z][\w-]*)+)", text):
        assert set(names.split()) <= set(SECTIONS)


def test_the_python_example_prints_what_the_page_says(tmp_path):
    page = (ROOT / "docs/python-api.md").read_text(encoding="utf-8")
    code, said = re.search(r"```python\n(.*?)```\s+It prints `(.*?)`", page, re.DOTALL).groups()
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert printed.strip() == said
    assert (tmp_path / "map.npz").is_file()
