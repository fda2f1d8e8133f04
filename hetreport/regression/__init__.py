"""The least-squares fit from which every method starts."""

from typing import Any

from hetreport.regression.fitting import ols
from hetreport.regression.model import On, Regression

__all__ = ["On", "Regression", "ols", "studied"]


def studied(model: Any) -> Regression:
    return ols(model).studied
