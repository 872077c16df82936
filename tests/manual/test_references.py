"""What the pages name exists, and what exists is named."""

import re

import pytest
from manual.pages import PAGES, ROOT, blocks, having, prose, read, save

from cegh_dsl import loads
from cegh_dsl._cli import _parser
from cegh_dsl._data.stamps import stamp
from cegh_dsl._language.reference import reference
from cegh_dsl._language.units import unit

COMMANDS = next(action.choices for action in _parser()._actions if action.choices)
OPTIONS = {name: set(parser._option_string_actions) for name, parser in COMMANDS.items()}
_OPTION = re.compile(r"(?<![\w-])--?[a-z][a-z-]*")


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def code_spans(text):
    return re.findall(r"`([^`]+)`", text)


@pytest.mark.parametrize("page", having())
def test_links_resolve(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.parametrize("page", having())
def test_the_commands_options_and_paths_in_the_text_exist(page):
    for span in code_spans(prose(page)):
        if command := re.match(r"cegh-dsl\s+([a-z]+)", span):
            assert set(_OPTION.findall(span)) <= OPTIONS[command[1]], span
        elif span.startswith("--"):
            assert any(set(_OPTION.findall(span)) <= options for options in OPTIONS.values()), span
        elif re.fullmatch(r"(backends|benchmarks|cegh_dsl|docs|grammar|tests)/[\w./]*|examples/[\w/]+\.\w+", span):
            assert (ROOT / span).exists(), span


def test_every_command_and_option_is_described():
    named = set(_OPTION.findall("".join(map(read, PAGES))))
    # Editors pass --stdio by themselves, and -o stands for --output.
    assert set().union(*OPTIONS.values()) - named <= {"-h", "--stdio", "--output"}
    assert set(re.findall(r"^\| \[`(\w+)", read("docs/commands.md"), re.MULTILINE)) == set(COMMANDS)


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", read("README.md"), re.MULTILINE)
    assert sorted(listed) == sorted(having()[1:])


def test_the_component_reference_is_current():
    """If not: python -m cegh_dsl._language.reference > docs/components.md"""
    assert read("docs/components.md") == reference()


def test_listed_units_exist():
    listed = code_spans(read("docs/language.md").partition("| Measure | Units |")[2].partition("\n\n")[0])
    assert len(listed) > 50
    assert all(unit(name).dimensions for name in listed)


def test_the_data_examples_give_what_they_say(town):
    for block in blocks("docs/data.md", "csv"):
        save(block)
    series, hubs, across, table, history = (loads(block.text) for block in blocks("docs/data.md", "cegh"))
    assert hubs.components["market"].price == pytest.approx([95, 93, 91])
    assert across.components["market"].price[[0, 23]] == pytest.approx([61.5, 70])
    assert series.components["town"].demand == pytest.approx([1.3, 1.05])
    assert table.components["school"].demand == pytest.approx([0.1205])
    errors = history.uncertainty.histories[0].errors
    assert errors.ravel() * 5300 / 6 == pytest.approx([-200, 150, 200, -50])


def test_the_listed_times_are_all_one_o_clock():
    listed = code_spans("".join(re.findall(r"\| (?:Date and time|Intervals) \| `.*", read("docs/data.md"))))
    assert [stamp(text).clock for text in listed] == [13 * 3600] * 8
