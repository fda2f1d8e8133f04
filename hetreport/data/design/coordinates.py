"""The columns of a table that place its rows in space, which only their names can tell."""

import re

import pandas as pd

_AXES = (
    ({"lat", "latitude"}, {"lon", "long", "lng", "longitude"}),
    ({"easting"}, {"northing"}),
    ({"xcoord", "coordx", "utmx", "xutm"}, {"ycoord", "coordy", "utmy", "yutm"}),
)


def coordinates(frame: pd.DataFrame) -> tuple[str, ...]:
    """The first pair of columns such as `lat` and `long`, or nothing."""
    words = {name: _words(name) for name in frame.columns if isinstance(name, str)}
    for axes in _AXES:
        pair = tuple(next((name for name in words if words[name] & axis), "") for axis in axes)
        if all(pair) and pair[0] != pair[1]:
            return pair
    return ()


def _words(name: str) -> set[str]:
    """The words of "pickupLatitude" or "X_COORD", and all of them run together."""
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
    return {*words, "".join(words)}
