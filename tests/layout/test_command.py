"""`cegh-dsl fmt` on files."""

import errno
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from places import ROOT

UNTIDY, TIDY = "bus  é{x=1} # €\n", "bus é { x = 1 }  # €\n"


@pytest.fixture
def part(town):
    path = town.with_name("part.cegh")
    path.write_text(UNTIDY, encoding="utf-8")
    return path


def test_check_then_format(cli, town, part):
    assert (cli("fmt", "--check", ".").status, part.read_text("utf-8")) == (1, UNTIDY)
    untouched = town.stat()
    done = cli("fmt", "town.cegh", "part.cegh")
    assert (done.status, done.out, part.read_text("utf-8")) == (0, "part.cegh: reformatted\n", TIDY)
    assert town.stat().st_ino == untouched.st_ino
    assert cli("fmt", "--check", ".").status == 0


def test_a_syntax_error_spares_that_file_only(cli, town, part):
    town.write_text("bus  a\nbus b { x = }\n")
    done = cli("fmt", "town.cegh", "missing.cegh", "part.cegh")
    assert done.status == 2
    assert "town.cegh:2:" in done.err and "`missing.cegh`: no such file" in done.err
    assert (town.read_text(), part.read_text("utf-8")) == ("bus  a\nbus b { x = }\n", TIDY)


@pytest.mark.skipif(os.name != "posix", reason="modes and links")
def test_mode_and_link_are_kept(cli, part):
    part.chmod(0o640)
    Path("link.cegh").symlink_to(part)
    assert cli("fmt", "link.cegh").status == 0
    assert (Path("link.cegh").is_symlink(), part.stat().st_mode & 0o777, part.read_text("utf-8")) == (True, 0o640, TIDY)


def test_a_full_disk_leaves_the_file_whole(cli, part, monkeypatch):
    def full(handle):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    done = cli("fmt", "part.cegh")
    assert (done.status, part.read_text("utf-8")) == (2, UNTIDY)
    assert "no space left" in done.err
    assert sorted(os.listdir()) == ["part.cegh", "town.cegh"]


@pytest.mark.parametrize(("saved", "written"), [("utf-8-sig", "utf-8"), ("utf-16", "utf-8"), ("cp1252", "cp1252")])
def test_encodings(cli, part, saved, written):
    part.write_bytes(UNTIDY.encode(saved))
    assert cli("fmt", "part.cegh").status == 0
    assert part.read_bytes() == TIDY.encode(written)


def test_comments_in_an_unknown_encoding_survive(cli, part):
    part.write_bytes("bus  a # Шина\n".encode("cp1251"))
    assert cli("fmt", "part.cegh").status == 0
    assert part.read_bytes() == "bus a  # Шина\n".encode("cp1251")


@pytest.mark.parametrize("data", [b"bus  a # \xc3\xa9 \xe9\n", b"\x89PNG\r\n\x1a\n\0 and more", b"cegh  2\n"])
def test_refusals(cli, part, data):
    part.write_bytes(data)
    assert (cli("fmt", "part.cegh").status, part.read_bytes()) == (2, data)


def test_standard_input():
    done = subprocess.run([sys.executable, "-m", "cegh_dsl", "fmt", "-"], input=UNTIDY.encode(), capture_output=True)
    assert (done.returncode, done.stdout) == (0, TIDY.encode())


def test_pre_commit_hooks(cli, part):
    hooks = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
    commands = {hook["id"]: shlex.split(hook["entry"])[1:] for hook in hooks if re.search(hook["files"], part.name)}
    order = ("cegh-fmt-check", "cegh-fmt", "cegh-fmt-check")
    assert [cli(*commands[name], part.name).status for name in order] == [1, 0, 0]


def test_help(cli):
    assert "example:\n  cegh-dsl fmt " in cli("fmt", "--help").out
