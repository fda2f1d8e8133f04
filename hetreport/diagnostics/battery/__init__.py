"""The named tests of the literature: their registry, their p-values, and what they share."""
