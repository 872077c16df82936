"""Checks many variants of one case, reading again only the components that each can change."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping

from ..._case import Diagnostic
from .. import syntax
from ..data import Data
from ..diagnostics import CaseError, Report
from ..structure.files import Files
from ..structure.outline import Outline, Settings
from ..structure.overrides import apply_overrides
from ..structure.statements import outline_of
from .case import Unchanged, build_case

# No component's attributes depend on these.
_BLOCKS_APART = ("solve", "uncertainty")


class Variants:
    def __init__(self, name: str, files: Files, overrides: Mapping[str, str], report: Report) -> None:
        """Raises `CaseError` if the case is in error without a variant."""
        self._name, self._overrides = name, overrides

        def build() -> Outline:
            self._written = outline_of(files.statements, report)
            self._written.complete &= files.complete
            outline = self._written.copy()
            apply_overrides(outline, None, overrides, report)
            self.case, self._drafts = build_case(name, outline, files.data, report)
            return outline

        outline = files.data.with_units_that_fit(build)
        self._users: dict[str, list[str]] = defaultdict(list)
        for user, names in self._mentions(outline) if outline.variants else ():
            for used in names:
                self._users[used].append(user)

    def warnings(self, variant: str) -> tuple[Diagnostic, ...] | None:
        """Those of a variant, which may leave out some of the case's own.

        None if it takes a full reading to tell what is wrong, because errors and currencies are gathered over it all.
        """
        report, outline = Report(), self._written.copy()
        outline.variants = {variant: outline.variants[variant]}
        try:
            apply_overrides(outline, variant, self._overrides, report)
            changed = self._changed(outline.variants[variant], outline.removed)
            if changed & (outline.blocks.keys() - _BLOCKS_APART):
                return None
            drafts = {name: draft for name, draft in self._drafts.items() if name not in changed}
            case, _ = build_case(self._name, outline, Data({}, report), report, Unchanged(self.case, drafts))
        except CaseError:
            return None
        return case.warnings if (case.currency, case.settings) == (self.case.currency, self.case.settings) else None

    def _mentions(self, outline: Outline) -> Iterable[tuple[str, set[str]]]:
        for name, versions in outline.params.items():
            yield name, _names(versions)
        for name, settings in outline.blocks.items():
            yield name, _names(_values(settings))
        for name, draft in self._drafts.items():
            yield name, _names(_values(draft.settings)) | {node.name for node in draft.nodes or ()}

    def _changed(self, variant: syntax.Section, removed: Iterable[str]) -> set[str]:
        """The params, blocks and components that the variant sets or removes, and all that depend on them."""
        targets = (entry.target for entry in variant.entries)
        waiting = [*removed, *((each.owner if isinstance(each, syntax.Member) else each).text for each in targets)]
        changed = set()
        while waiting:
            if (name := waiting.pop()) not in changed:
                changed.add(name)
                waiting += self._users.get(name, ())
                if name in self._drafts:  # A kind's keyword stands for the set of its components.
                    waiting += self._users.get(self._drafts[name].kind.keyword, ())
        return changed


def _values(settings: Settings) -> Iterable[syntax.Expression]:
    return (setting.value for setting in settings.values())


def _names(expressions: Iterable[syntax.Expression]) -> set[str]:
    return {name.text for expression in expressions for name in syntax.names_in(expression)}
