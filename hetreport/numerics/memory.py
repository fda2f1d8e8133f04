"""What the methods of one model share is computed once, and kept while the model lives."""

from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

Value = TypeVar("Value")
_KEPT: WeakKeyDictionary[object, dict[str, list[tuple[object, Any]]]] = WeakKeyDictionary()


def remembered(
    model: object, kind: str, key: object, make: Callable[[], Value], most: int = 1
) -> Value:
    """Only the latest few values of a kind are kept, which bounds the memory."""
    kept = _KEPT.setdefault(model, {}).setdefault(kind, [])
    for known, value in kept:
        if known is key or (isinstance(key, str) and known == key):
            return value
    kept.append((key, value := make()))
    del kept[:-most]
    return value


def replayed(
    model: object,
    kind: str,
    key: str,
    rng: np.random.Generator,
    draw: Callable[[], Value],
    most: int = 1,
) -> Value:
    """The same for a random value. The generator moves on as if it had been drawn again."""
    source = rng.bit_generator
    value, source.state = remembered(
        model, kind, f"{key} from {source.state}", lambda: (draw(), source.state), most
    )
    return value


def forget(model: object) -> None:
    """Free what the methods of this model have shared."""
    _KEPT.pop(model, None)
