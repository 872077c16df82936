"""Every snippet does what its page says."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from manual.pages import ROOT, blocks, having, read, save

from cegh_dsl import load, loads
from cegh_dsl._cli import _parser
from cegh_dsl._layout import formatted

# Times, mismatches, how far the bound got, a table's iterations, and charts of schedules that can tie.
_INCIDENTAL = re.compile(r"took .*|\(mismatch .*|\(bound .*|(?<=\d) +\d+ +\d+\.\d$|(?<=-) +\d+\.\d$|[·▁-█━]+")
_NUMBER = re.compile(r"(?<![\w.])-?\d[\d,]*(?:\.\d+)?")
_GAP = 1e-3
"""The default: two right answers can differ by this much."""


@pytest.fixture
def folder(town):
    """An empty working directory, but for the examples."""
    town.unlink()
    shutil.copytree(ROOT / "examples", "examples")


def _lines(output):
    """Each as its words and its numbers."""
    lines = (_INCIDENTAL.sub("", line) for line in output.strip().splitlines())
    return [
        (_NUMBER.sub("#", line).split(), [float(number.replace(",", "")) for number in _NUMBER.findall(line)])
        for line in lines
    ]


def shows(shown, printed):
    left = iter(_lines(printed))
    skipping = False
    for words, numbers in _lines(shown):
        expected = (words, pytest.approx(numbers, rel=_GAP))
        if words != ["..."] and not (expected in left if skipping else next(left, None) == expected):
            return False
        skipping = words == ["..."]
    return skipping or next(left, None) is None


@pytest.mark.parametrize(
    ("shown", "same"),
    [
        ("a took 9 s\nCost 1,000.01\nend", True),
        ("...\nCost 1,000.00\n...", True),
        ("a took 1 s\nCost 1,002.00\nend", False),
        ("a took 1 s\nPrice 1,000.00\nend", False),
        ("a took 1 s\nCost 1,000.00", False),
        ("...\nend\nCost 1,000.00", False),
    ],
)
def test_the_comparison_of_outputs(shown, same):
    assert shows(shown, "a took 1 s\nCost 1,000.00\nend\n") == same


@pytest.mark.parametrize("page", having("cegh", "console"))
def test_cases_load_and_commands_print_what_is_shown(page, folder, cli):
    unread = set()
    for block in blocks(page, "cegh", "csv", "console"):
        if block.language == "console":
            command, _, shown = block.text.partition("\n")
            prompt, program, *words = shlex.split(command)
            assert (prompt, program) == ("$", "cegh-dsl")
            done = cli(*words)
            assert shows(shown, done.err + done.out), f"{command}\n{done.err}{done.out}"
            unread -= set(words)
        elif block.name == "fragment":
            assert formatted(block.text)
        elif block.name:
            save(block)
            unread.add(block.name)
        else:
            for variant in (None, *loads(block.text).variants):
                assert loads(block.text, variant=variant).components
    assert all(load(name).components for name in unread if Path(name).suffix == ".cegh")


@pytest.mark.parametrize("page", having("python"))
def test_python_prints_what_its_comments_say(page, folder):
    code = "\n".join(block.text for block in blocks(page, "python"))
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == re.findall(r"^print.*  # (.*)", code, re.MULTILINE)


@pytest.mark.parametrize("page", having("sh"))
def test_shell_commands_are_understood(page):
    script = "".join(block.text for block in blocks(page, "sh")).replace("\\\n", "")
    for program, *words in filter(None, (shlex.split(line, comments=True) for line in script.splitlines())):
        if program == "cegh-dsl":
            assert _parser().parse_args(words[: words.index("<")] if "<" in words else words).execute
        elif program == "make":
            assert f"\n{words[0]}:" in read("Makefile")
        assert all((ROOT / word).exists() for word in words if re.match(r"(\./)?(examples|benchmarks|tests)/", word))


@pytest.mark.parametrize("page", having())
def test_every_block_says_what_it_is(page):
    assert [block.text for block in blocks(page) if not block.language] == []
