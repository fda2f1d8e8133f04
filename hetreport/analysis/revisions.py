"""The revision of each stage's method, by which an older report can still be verified.

Raise a stage's revision whenever it gives other results for the same table and settings, and with
it those of the stages that build on it.
"""

from typing import Any, NamedTuple


class Stage(NamedTuple):
    """`places` are where its results stand in results.json. The longest that matches counts."""

    revision: int
    places: tuple[str, ...]


STAGES = {
    # Of files and formulas. It has no results, and matters only where it reads something otherwise.
    "reading": Stage(3, ()),
    "model": Stage(1, ("schema_version", "settings", "data", "model")),
    "covariance": Stage(1, ("covariance",)),
    "influence": Stage(1, ("influence",)),
    "ratios": Stage(1, ("covariates.ratios",)),
    "verdict": Stage(3, ("verdict", "errors")),
    "drivers": Stage(3, ("covariates",)),
    "tests": Stage(2, ("tests",)),
    "conclusions": Stage(
        3,
        tuple(
            f"covariance.{name}"
            for name in (
                *("joint", "changes", "main", "wholes", "least_ratio", "greatest_ratio"),
                *("disputed", "dissenters", "borderline", "focus", "contrasts"),
            )
        ),
    ),
    "coverage": Stage(1, ("coverage",)),
    "dependence": Stage(2, ("dependence",)),
    "variance": Stage(3, ("variance", "alvm", "adequacy", "covariance.estimators.model")),
    "mean": Stage(3, ("mean", "model.response_kind")),
    "outliers": Stage(3, ("outliers", "influence.without")),
    "replicates": Stage(2, ("replicates",)),
    "ratio_tests": Stage(
        2,
        tuple(
            f"covariates.ratios.{name}"
            for name in ("table", "pooled_pvalue", "hybrid_pvalue", "selected", "doubtful")
        ),
    ),
    "r_squared": Stage(2, ("model.r_squared", "model.has_constant")),
    "clustered_errors": Stage(
        2,
        (
            "covariance.replaced",
            *(f"covariance.estimators.{name}" for name in ("CR2", "EWC", "wild")),
        ),
    ),
    "prediction": Stage(1, ("prediction",)),
    "back_test": Stage(1, ("given", "back_test")),
    # This one sums up the others, and owns whatever they do not.
    "judgement": Stage(3, ("",)),
}
_OWNERS = {place: name for name, stage in STAGES.items() for place in stage.places}


def current() -> dict[str, int]:
    return {name: stage.revision for name, stage in STAGES.items()}


def revised(stored: dict[str, int]) -> list[str]:
    """The stages whose method is no longer the stored one. Version 0.1.0 recorded none."""
    return [name for name, stage in STAGES.items() if stored.get(name, 1) != stage.revision]


def present(document: dict[str, Any]) -> list[str]:
    """The stages that have results in this document."""
    keys = ("", *document)
    return [name for name, x in STAGES.items() if any(p.split(".")[0] in keys for p in x.places)]


def without(stages: list[str], value: Any, place: str = "", owner: str = "judgement") -> Any:
    """A results document without what these stages computed. A list's entries go by their name."""

    def kept(key: object, item: Any) -> Any:
        inner = f"{place}.{key}".lstrip(".").partition(" by ")[0]  # "CR2 by firm" is CR2
        return without(stages, item, inner, _OWNERS.get(inner, owner))

    shared = any(other.startswith(f"{place}.".lstrip(".")) for other in _OWNERS)
    if shared and isinstance(value, dict):
        return {key: kept(key, item) for key, item in value.items()}
    if shared and isinstance(value, list):
        return [found for item in value if (found := kept(item.get("name"), item)) is not None]
    return None if owner in stages else value
