"""From text to a syntax tree, whose nodes the rest of the language knows as `syntax.Name`, `syntax.Call` and so on."""

from .tree import *  # noqa: F403
