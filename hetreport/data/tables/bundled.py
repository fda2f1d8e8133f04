"""The real data sets that ship with the package. data/examples/README.md credits their sources."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Example:
    name: str
    formula: str
    identifier: str | None = None

    @property
    def path(self) -> Path:
        return Path(__file__).parents[1] / "examples" / f"{self.name}.csv"


EXAMPLES = {
    example.name: example
    for example in (
        Example("cps1985", "wage ~ education + experience + gender + occupation"),
        Example("engel", "foodexp ~ income"),
        Example("mtcars", "mpg ~ wt + hp", "car"),
        Example("public_schools", "expenditure ~ income + I(income**2)", "state"),
    )
}
