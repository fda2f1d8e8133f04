"""What to tell the writer of a formula when one of its functions cannot be computed."""

from collections.abc import Iterable

_EXAMPLES = {
    "C": "C(g), C(g, Sum) or C(g, Treatment('a'), levels=c('a', 'b'))",
    "as.character": "as.character(g)",
    "bs": "bs(x, df=5) or bs(x, knots=c(1, 2), degree=2)",
    "center": "center(x)",
    "cr": "cr(x, df=4), with a df of 2 or more, or cr(x, knots=c(1, 2))",
    "factor": "factor(g) or factor(g, levels=c(1, 2), labels=c('a', 'b')), with a label a level",
    "log": "log(x) or log(x, base=2)",
    "mean": "mean(x)",
    "median": "median(x)",
    "ns": "ns(x, df=4) or ns(x, knots=c(1, 2))",
    "poly": "poly(x, 2) or poly(x, 2, raw=TRUE), with more different values than the degree",
    "relevel": "relevel(g, ref='a')",
    "round": "round(x) or round(x, 2)",
    "scale": "scale(x) or scale(x, center=FALSE)",
    "sd": "sd(x)",
    "standardize": "standardize(x)",
}


class FunctionError(ValueError):
    """A function's own reason for a refusal, worded to follow "cannot be computed: "."""


def reason_for(error: Exception, called: Iterable[str]) -> str:
    """Our own reason, or else how to call the functions. Python's words would not help."""
    if isinstance(error, FunctionError):
        return f"{error}."
    examples = [_EXAMPLES[name] for name in dict.fromkeys(called) if name in _EXAMPLES]
    if not examples:
        return "its parts are of kinds that do not go together."
    return f"an option is missing, unknown or unsuitable. Write it as in {'; '.join(examples)}."
