"""Ways to damage one value or array of a stored model, leaving its files readable."""

import json

import numpy as np

VALUES = [None, "x", "", -1, 0, 1e300, float("nan"), True, [], ["x"], [[]], {}, {"x": 1}]
ARRAYS = {
    "absent": None,
    "empty": lambda array: array[:0] if array.ndim else array.reshape(1)[:0],
    "short": lambda array: array[1:] if array.ndim else array.repeat(2),
    "narrow": lambda array: array[..., 1:] if array.ndim else array.repeat(2),
    "flat": lambda array: array.ravel(),
    "deep": lambda array: array[None],
    "text": lambda array: np.full(array.shape, "x"),
    "floats": lambda array: np.full(array.shape, 0.5),
    "whole": lambda array: np.ones(array.shape, np.uint64),
    "zeros": np.zeros_like,
    "negative": lambda array: np.full(array.shape, -100).astype(array.dtype),
    "large": lambda array: np.full(array.shape, 30000).astype(array.dtype),
}


def _places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in list(value)[:12] if isinstance(value, dict) else range(len(value))[:2]:
            yield from _places(value[key], (*path, key))


def every_damage(folder):
    """As (file, place in it, what is put there)."""
    found = []
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if path.suffix == ".json":
            places = _places(json.loads(path.read_bytes()))
            found += [(name, place, value) for place in places for value in [..., *VALUES]]
        elif path.suffix in (".npz", ".profile"):
            with np.load(path) as arrays:
                found += [(name, key, how) for key in arrays for how in ARRAYS]
    return found


def apply(folder, name, place, how):
    """In JSON, `...` removes the value."""
    path = folder / name
    if path.suffix == ".json":
        parent = root = [json.loads(path.read_bytes())]
        *way, last = 0, *place
        for key in way:
            parent = parent[key]
        if how is ...:
            del parent[last]
        else:
            parent[last] = how
        path.write_text("".join(map(json.dumps, root)))
        return
    with np.load(path) as stored:
        arrays = dict(stored)
    old = arrays.pop(place)
    with path.open("wb") as file:
        np.savez(file, **arrays, **({place: ARRAYS[how](old)} if ARRAYS[how] else {}))
