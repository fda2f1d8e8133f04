"""Rival explanations of unequal residuals, each fitted and scored on one scale."""
