"""The least-squares fit from which every method starts."""

from hetreport.regression.fitting import ols
from hetreport.regression.model import On, Regression

__all__ = ["On", "Regression", "ols"]
