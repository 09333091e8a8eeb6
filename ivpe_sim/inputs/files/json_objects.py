"""JSON that names its parts: coefficients with a shape, terms by degree, or a table."""

import json
import math
import re
from typing import cast

from ivpe_sim.algebra.polynomials import DensePolynomial, Polynomial
from ivpe_sim.errors import InputError, unknown
from ivpe_sim.inputs import notation
from ivpe_sim.inputs.files import grids, headers
from ivpe_sim.inputs.files.spreadsheets import coefficients_in
from ivpe_sim.inputs.options import ShapeLike, field_of, shape_of
from ivpe_sim.inputs.reading import Reading
from ivpe_sim.inputs.values import from_values

_KEYS = "coefficients", "shape", "field", "name", "title", "description", "comment"
_BARE_KEY = re.compile(r"(?<=[{,])(\s*+)([0-9]++)(?=\s*+:)")


def parse_json(text: str, reading: Reading) -> Polynomial:
    document = _loaded(notation.right_hand_side(text).bare)
    if isinstance(document, dict) and all(key.isdecimal() for key in document):
        return from_values(document, reading)
    if isinstance(document, dict) and "coefficients" in document:
        return _with_shape(document, reading)
    table = _table(document)
    if not any(headers.COEFFICIENT.fullmatch(name.lower()) for name in table):
        raise InputError('a JSON object needs the key "coefficients", or degrees as its keys')
    return from_values(coefficients_in(grids.from_columns(table), reading), reading)


def _loaded(text: str) -> object:
    if '"' not in text:  # Python's dictionaries differ only in how they quote.
        text = _BARE_KEY.sub(r'\1"\2"', text).replace("'", '"')
    try:
        # Numbers stay text, so that each is judged as it was written.
        return json.loads(
            text, parse_int=str, parse_float=str, parse_constant=str, object_pairs_hook=_distinct
        )
    except json.JSONDecodeError as error:
        near = text[error.pos : error.pos + 20]
        raise InputError(f"not valid JSON at {near!r}: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None


def _distinct(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(found := dict(pairs)) < len(pairs):
        raise InputError("a key comes twice in one JSON object")
    return found


def _with_shape(document: dict[str, object], reading: Reading) -> Polynomial:
    for key in document.keys() - _KEYS:  # A key such as "order" must not be ignored.
        raise unknown("key", key, _KEYS)
    if "field" in document:
        reading.set_field(field_of(str(document["field"])))
    found = from_values(document["coefficients"], reading)
    shape = shape_of(cast(ShapeLike, document.get("shape", found.shape)))
    if shape == found.shape:
        return found
    if not isinstance(found, DensePolynomial) or found.shape != (math.prod(shape),):
        raise InputError("its shape does not match its coefficients")
    return DensePolynomial(found.field, shape, found.coefficients)


def _table(document: object) -> dict[str, list[object]]:
    """The columns of a table that is written as records or by column, or else nothing."""
    match document:
        case list(records) if _alike(records):
            return {name: [record[name] for record in records] for name in records[0]}
        case dict() if _alike(parts := list(document.values())):
            index = list(parts[0])
            return {"": index} | {name: [part[n] for n in index] for name, part in document.items()}
        case dict() if all(isinstance(part, list) for part in document.values()):
            return document
    return {}


def _alike(parts: list[object]) -> bool:
    """Whether all are objects with the same keys."""
    keys = [part.keys() for part in parts if isinstance(part, dict)]
    return len(keys) == len(parts) and all(each == keys[0] for each in keys)
