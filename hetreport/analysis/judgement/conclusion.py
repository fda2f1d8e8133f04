"""From the stages' results to all that the first page says of them."""

from hetreport.analysis.judgement.advice import advice_of
from hetreport.analysis.judgement.answers import judgement_of
from hetreport.analysis.judgement.findings import findings_of
from hetreport.analysis.judgement.predictions import with_prediction_findings
from hetreport.analysis.judgement.sensitivity import is_provisional, sensitivity_of
from hetreport.analysis.results import Results


def concluded(results: Results) -> Results:
    """The results with their findings, the advice that follows, and the first page's answers."""
    results = results.model_copy(update={"sensitivity": sensitivity_of(results)})
    results = results.model_copy(update={"findings": findings_of(results)})
    results = results.model_copy(update={"advice": advice_of(results)})
    results = results.model_copy(update={"judgement": judgement_of(results)})
    results = with_prediction_findings(results)
    # A failed back-test is known only now.
    judgement = results.judgement.model_copy(update={"provisional": is_provisional(results)})
    return results.model_copy(update={"judgement": judgement})
