"""What there is to choose from: strategies, and verifiers other than the paper's."""

import inspect
from collections.abc import Iterator
from typing import Any

from ivpe_sim.errors import IvpeError, printable
from ivpe_sim.formatting import wrapped
from ivpe_sim.plugins.gallery import GALLERY
from ivpe_sim.plugins.library import library, registered
from ivpe_sim.plugins.loading import adversary_of, verifier_of
from ivpe_sim.plugins.variants import VARIANTS


def catalogue() -> dict[str, list[dict[str, Any]]]:
    verifiers = [verifier_of(name) for name in GALLERY]
    return {
        "adversaries": [_strategy(name) for name in {**library(), **registered()}],
        "sound_verifiers": [
            {"name": name, "description": verifier_of(name).description} for name in VARIANTS
        ],
        "flawed_verifiers": [
            {
                "name": each.label,
                "description": each.description,
                "exploit": vars(each.kind)["exploit"],
                "needs": getattr(each.kind, "needs", {}),
            }
            for each in verifiers
        ],
    }


def listing() -> Iterator[str]:
    found = catalogue()
    yield "Strategies, for --adversary NAME[:option=value,...]"
    yield ""
    for each in found["adversaries"]:
        yield printable(f"  {each['name']:<15} {each['description']}")
        details = [f"accepted: {each['predicted']}"] if each["predicted"] else []
        details += [f"{name}={value}" for name, value in each["options"].items()]
        yield from wrapped(printable("; ".join(details)), " " * 18)
    yield ""
    yield from wrapped(
        "Rates are for one repetition, with N = cη challenges, q = (η-1)/N, p* = 1-(1-q)^r, and z "
        "roots of the first error. To cover is to add to v0 whatever passes the sum check. "
        "Your own: --adversary file.py:Name."
    )
    yield ""
    yield "Sound variants of the verifier, for --verifier NAME"
    yield ""
    for each in found["sound_verifiers"]:
        yield f"  {each['name']}"
        yield from wrapped(each["description"], " " * 6)
    yield ""
    yield "Flawed verifiers, for --verifier NAME"
    yield ""
    for each in found["flawed_verifiers"]:
        needs = (
            f" --{key}" if value is True else f" --{key} {value}"
            for key, value in each["needs"].items()
        )
        yield f"  {each['name']} (shown by {each['exploit']}{''.join(needs)})"
        yield from wrapped(each["description"], " " * 6)


def _strategy(name: str) -> dict[str, Any]:
    try:
        plugin = adversary_of(name)
    except IvpeError as error:  # One broken package should not hide the rest.
        return {"name": name, "description": str(error), "predicted": None, "options": {}}
    kind = plugin.kind
    defaults = {key: p.default for key, p in inspect.signature(kind).parameters.items()}
    options = {key: "N" if value is None else str(value) for key, value in defaults.items()}
    options |= {key: " | ".join(values) for key, values in getattr(kind, "choices", {}).items()}
    return {
        "name": name,
        "description": plugin.description,
        "predicted": getattr(kind, "formula", None),
        "options": options,
    }
