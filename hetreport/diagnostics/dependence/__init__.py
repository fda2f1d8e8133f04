"""Whether the rows belong together: tests of declared dependence, and the look for more."""
