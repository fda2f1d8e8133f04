"""Whether the rows belong together: tests of declared dependence, and the search for more."""
