"""Perturbed copies of the main example, at several sizes. Copy `seed` has its own loads, prices and wind."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

import cegh_dsl

EXAMPLE = Path(__file__).parents[1] / "examples" / "ieee33_ceghs.cegh"
_STATED_ONCE = ("cegh", "horizon", "param", "power", "heat", "defaults")
_NOISE = 0.04


def _statements(text: str) -> list[str]:
    statements, depth = [], 0
    for line in filter(None, (line.partition("#")[0].rstrip() for line in text.splitlines())):
        if depth == 0:
            statements.append("")
        statements[-1] += line + "\n"
        depth += sum(map(line.count, "{[")) - sum(map(line.count, "}]"))
    return statements


def _hourly(text: str, name: str) -> np.ndarray:
    found = re.search(rf"{name} = \[(.*?)\]", text, re.S)
    assert found is not None
    return np.array(found[1].split(","), dtype=float)


def _series(rng: np.random.Generator, hourly: np.ndarray, steps: int, hours: float, spread: float) -> str:
    """Each day gets its own level, and each hour its own noise."""
    days = int(np.ceil(steps * hours / 24))
    levels = np.repeat(rng.uniform(1 - spread, 1 + spread / 2, days), 24)
    noisy = np.tile(hourly, days) * levels * rng.uniform(1 - _NOISE, 1 + _NOISE, 24 * days)
    values = np.interp(np.arange(steps) * hours, np.arange(24 * days), np.minimum(noisy, 1.0))
    return "[" + ", ".join(f"{value:.4f}" for value in values) + "]"


def coupled(seed: int, *, scenarios: int = 2, steps: int = 24, hours: float = 1.0, copies: int = 1) -> str:
    """With several `copies`, each has one larger CHP unit, and ties join each one's three networks to the next's."""
    rng, text = np.random.default_rng(seed), EXAMPLE.read_text(encoding="utf-8")
    statements = [s for s in _statements(text) if s.split()[0] not in ("uncertainty", "variant")]
    head = "".join(s for s in statements if s.split()[0] in _STATED_ONCE)
    head = head.replace("steps = 24, step = 1 h", f"steps = {steps}, step = {hours} h")
    for shape in ("power_shape", "heat_shape"):
        head = re.sub(
            rf"(?<={shape} = )\[.*?\]", _series(rng, _hourly(text, shape), steps, hours, 0.06), head, flags=re.S
        )
    dropped = ("chp chp2", "chp chp3") if copies > 1 else ()
    body = "".join(s for s in statements if s.split()[0] not in _STATED_ONCE and not s.startswith(dropped))
    if copies > 1:
        body = body.replace(
            "p_max = 2 MW, q_min = -0.8 Mvar, q_max = 1.5 Mvar", "p_max = 3.5 MW, q_min = -1.4 Mvar, q_max = 2.6 Mvar"
        )

    names = "|".join(cegh_dsl.load(EXAMPLE).components)
    prefixes = [f"area{i}_" for i in range(copies)] if copies > 1 else [""]
    parts = [head]
    for prefix in prefixes:
        part = re.sub(rf"\b({names})\b", rf"{prefix}\1", body)
        part = re.sub(r"(?<=price = )\d+", lambda price: f"{float(price[0]) * rng.uniform(0.9, 1.1):.2f}", part)
        wind = _series(rng, _hourly(text, "forecast"), steps, hours, 0.1)
        parts.append(re.sub(r"(?<=forecast = )\[.*?\]", wind, part, flags=re.S))
    for one, other in pairwise(prefixes):
        parts.append(
            f"line {one}tie: {one}b2 -> {other}b2 {{ r = 0.5 ohm, x = 0.4 ohm }}\n"
            f"pipe {one}gas_tie: {one}g2 -> {other}g2 {{ k = 3 MW/bar }}\n"
            f"heat_pipe {one}heat_tie: {one}h2 -> {other}h2\n"
        )
    errors = "".join(
        f"  {prefix}farm.forecast ~ normal(sigma = 20 %, correlation = {0.9**hours:.4f})\n" for prefix in prefixes
    )
    parts.append(
        f"uncertainty {{\n{errors}  samples = 1000, seed = {seed}, scenarios = {scenarios}\n"
        "  ambiguity = hausdorff(confidence = 0.5, sets = 5)\n}\n"
    )
    return "".join(parts)


def power_pool(seed: int, *, units: int = 60, steps: int = 48) -> str:
    """Unit commitment at one bus."""
    rng, sizes = np.random.default_rng(seed), np.geomspace(20, 400, units).round()
    shape = _series(rng, _hourly(EXAMPLE.read_text(encoding="utf-8"), "power_shape"), steps, 1.0, 0.1)
    plants = "".join(
        f"generator g{i} at b {{ p_min = {0.4 * size:g} MW, p_max = {size:g} MW, ramp = {0.5 * size:g} MW/h\n"
        f"  cost = {rng.uniform(0.8, 1.2) * (60 - size / 10):.2f} USD/MWh, cost_no_load = {3 * size:g} USD/h\n"
        f"  commit = true, cost_start = {rng.uniform(20, 60) * size:.0f} USD\n"
        f"  min_up = {1 + size // 50:g} h, min_down = {1 + size // 60:g} h{', on_for = 24 h' * bool(size > 150)} }}\n"
        for i, size in enumerate(sizes)
    )
    load = f"load pool at b {{ demand = {0.8 * sizes.sum():g} MW, profile = {shape} }}\n"
    return f"horizon {{ steps = {steps} }}\nbus b\n{load}{plants}"
