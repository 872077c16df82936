"""The README and the manual, as pages with fenced blocks. A block's first line says how it is tested.

cegh             a whole case, which must load with each of its variants
cegh NAME        added to the end of the file NAME, for the blocks after it; likewise `csv NAME`
cegh fragment    only parsed, since it needs files that the page does not have
console          a command after `$ `, which is run, and its output; a line `...` stands for any lines
sh               commands that are slow or need the reader's files; those of cegh-dsl are only parsed
python           run in order; a comment after a `print` is what it prints
"""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
_FENCED = re.compile(r"^ *```(\w*) ?(\S*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)


class Block(NamedTuple):
    language: str
    name: str
    text: str


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(page, *languages):
    found = map(Block._make, _FENCED.findall(read(page)))
    return [block for block in found if not languages or block.language in languages]


def prose(page):
    return _FENCED.sub("", read(page))


def having(*languages):
    return [page.relative_to(ROOT).as_posix() for page in PAGES if not languages or blocks(page, *languages)]


def save(block):
    with Path(block.name).open("a", encoding="utf-8") as file:
        file.write(block.text)
