"""One line for each row of the data, used or not."""

import numpy as np
import pandas as pd

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.stages.outliers import Marked
from hetreport.analysis.stages.variance import Modelled


def row_table(
    inputs: StageInputs, modelled: Modelled | None, marked: Marked | None
) -> pd.DataFrame:
    """All in the response's own units: `weight` takes the place of any earlier weights."""
    model = inputs.model
    design = model.design
    given = design.root_weights**2
    fitted = design.encoded.matrix[:, 1] if design.given else model.fitted
    columns = {
        "fitted": fitted,
        "residual": design.response - fitted,
        "leverage": model.leverage,
    }
    if modelled:
        columns["variance"] = modelled.fit.variances.to_numpy() / given
        if modelled.limits is not None:
            for end in ("lower", "upper"):
                columns[f"variance_{end}"] = modelled.limits[end].to_numpy() / given
        if design.weight_type != "sampling":  # whose place nothing may take
            columns["weight"] = 1 / columns["variance"] if modelled.weighs else given
    table = pd.DataFrame(columns, index=design.positions)
    table = table[~table.index.duplicated()].reindex(range(len(inputs.names)))
    table.insert(0, "used", np.isin(table.index, design.positions))
    if marked:
        table["outlier"] = np.isin(table.index, design.positions[marked.positions])
    return table.set_axis(inputs.names.to_flat_index().rename("row"))
