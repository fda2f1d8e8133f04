"""The best ALVM, which every report shows whatever model it recommends."""

from hetreport.analysis.inputs import StageInputs
from hetreport.analysis.records.variance import Alvm, Variance
from hetreport.analysis.remarks import Remarks
from hetreport.analysis.settings.chosen_variance import recipe_of
from hetreport.analysis.stages.diagnosis import Diagnosis
from hetreport.analysis.stages.equations import describe_equation, not_fitted, rivals_of
from hetreport.analysis.stages.variance import Modelled, offered_covariates
from hetreport.analysis.stages.variance_panels import curve_of
from hetreport.variance.best_alvm import best_alvm
from hetreport.variance.comparison import CrossValidation
from hetreport.variance.kinds import kind_of, title_of


def describe_alvm(
    inputs: StageInputs, diagnosis: Diagnosis, modelled: Modelled | None, variance: Variance | None
) -> tuple[Alvm, Remarks]:
    inputs.require_narrow()
    offered, drivers = offered_covariates(inputs, diagnosis)
    covariates = drivers or offered
    fit = modelled.fit if modelled else None
    if fit and fit.choice:  # the same folds, and two of the ALVMs have been judged on them
        validation = fit.choice.validation
    else:
        if fit and not fit.candidate.on_mean:
            covariates = offered.only(fit.on) or covariates
        recipe = modelled.recipe if modelled else recipe_of(inputs.settings)
        validation = CrossValidation(recipe, inputs.model, covariates)
    best = best_alvm(validation)
    estimate = best.estimate
    covariates = validation.covariates
    equation = variance.equation if variance and fit and fit.candidate.name == best.kind else None
    written = equation
    remarks: Remarks = ()
    if fit and equation:
        estimate = fit.estimate
    elif validation.sampled:
        rows = estimate.problem.model.nobs
        remarks = (f"The best ALVM was chosen on, and fitted to, a random {rows:,} rows.",)
    if written is None:
        written, _, of_equation = describe_equation(inputs, kind_of(best.kind), estimate)
        remarks += of_equation
    curves = []
    if fit and not equation:
        curves = [curve_of(inputs, estimate, covariates, fit, x) for x in diagnosis.shown]
    alvm = Alvm(
        **dict(written),
        kind=kind_of(best.kind),
        title=title_of(best.kind),
        on=tuple(covariates.names),
        details=dict(estimate.family.details()),
        recommended=equation is not None,
        comparison=rivals_of(best.comparison),
        not_fitted=not_fitted(best.excluded),
        curves=tuple(curves),
    )
    return alvm, remarks
