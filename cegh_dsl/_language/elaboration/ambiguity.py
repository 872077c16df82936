"""The `ambiguity` of an `uncertainty` block."""

from typing import Any

from ..._case import Ambiguity, Domain
from ..._text.wording import suggest
from .. import limits, syntax
from ..attributes.reading import AttributeReader
from ..diagnostics import AlreadyReported, Mistake
from ..source import Span
from ..structure.outline import Setting, Settings
from ..values.arguments import named_arguments

_SIZED = ("radius", "confidence", "calibrate")
SETS = {
    "hausdorff": (*_SIZED, "sets", "average", "points"),
    "l1": _SIZED,
    "linf": _SIZED,
    "l1_linf": (*_SIZED, "radius_linf"),
    "kl": _SIZED,
    "wasserstein": _SIZED,
    "cvar": ("level",),
    "empirical": (),
    "worst_case": (),
}
_USUAL_CONFIDENCE = 0.9


def read_ambiguity(setting: Setting | None, samples_known: bool, reader: AttributeReader) -> Ambiguity:
    if setting is None:
        return Ambiguity("hausdorff", confidence=_USUAL_CONFIDENCE) if samples_known else Ambiguity("empirical")
    written = setting.value
    if isinstance(written, syntax.Broken):
        raise AlreadyReported
    name = written.function if isinstance(written, syntax.Call) else written
    kind = name.value if isinstance(name, syntax.String) else name.span.text
    if kind not in SETS:
        raise Mistake(f"unknown ambiguity set `{kind}`", suggest(kind, SETS), name.span)
    arguments: Settings = {}
    if isinstance(written, syntax.Call):
        arguments = named_arguments(written, SETS[kind], reader.report, "level" if kind == "cvar" else None)
    values: dict[str, Any] = {}
    for argument, given in arguments.items():
        with reader.report:
            values[argument] = _argument(argument, given, reader)
    if len(values) < len(arguments):
        raise AlreadyReported
    if kind == "cvar" and "level" not in values:
        raise Mistake("`cvar` needs a `level`", "write `cvar(level = 0.9)`", written.span)
    if "radius" in values:
        _check_radius(arguments, values)
        if kind == "l1_linf":
            values.setdefault("radius_linf", values["radius"])
    elif "radius" in SETS[kind]:
        _check_confidence(kind, arguments, values, samples_known, written.span)
        values = {"confidence": _USUAL_CONFIDENCE, "calibrate": kind == "wasserstein"} | values
    return Ambiguity(kind, **values)


def _argument(name: str, setting: Setting, reader: AttributeReader) -> Any:
    if name in ("calibrate", "average"):
        return reader.word(setting, name, ("true", "false")) == "true"
    if name == "points":
        return reader.word(setting, name, ("labelled", "values"))
    if name == "sets":
        return reader.whole_number(setting, name, 1, limits.SAMPLES)
    if name in ("radius", "radius_linf"):
        return reader.scalar(setting, name, domain=Domain.NONNEGATIVE)
    share = reader.scalar(setting, name, domain=Domain.SHARE if name == "level" else Domain.POSITIVE_SHARE)
    if share >= 1:
        raise Mistake(f"`{name}` must be below 1", "to guard against everything, use `worst_case`", setting.value.span)
    return share


def _check_radius(arguments: Settings, values: dict[str, Any]) -> None:
    for name in ("confidence", "calibrate"):
        if values.get(name):
            message = f"`{name}` is for working out a radius, so it cannot be given together with `radius`"
            raise Mistake(message, "keep one of them", arguments[name].key)


def _check_confidence(kind: str, arguments: Settings, values: dict[str, Any], samples_known: bool, span: Span) -> None:
    if "radius_linf" in values:
        raise Mistake("`radius_linf` needs `radius`, that of the 1-norm", span=arguments["radius_linf"].key)
    if kind == "wasserstein" and values.get("calibrate") is False:
        message = "`wasserstein` has no formula for its radius, so it is always calibrated"
        raise Mistake(message, "leave this out, or give a `radius`", arguments["calibrate"].key)
    if not samples_known:
        message = "a radius from a confidence needs the number of days behind the scenarios' probabilities"
        raise Mistake(message, f"add `samples = ...` to `uncertainty`, or write `{kind}(radius = ...)`", span)
