"""Zhou et al.'s information ratios, and Goldfeld and Quandt's model in ratios."""
