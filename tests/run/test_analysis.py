import re

import numpy as np
import pytest

import hetreport as hr
from hetreport.report import notebook
from hetreport.report.document import Document
from hetreport.report.snippets import snippets
from tests import stories
from tests.samples import dense


def test_an_analysis_shows_its_summary():
    analysis = stories.analysis(stories.real)
    assert repr(analysis).startswith("The error variance is not constant")
    assert "<var>x1</var>" in analysis._repr_html_()


def test_every_table_and_section_can_be_had_by_name():
    analysis = stories.analysis(stories.real)
    assert all(len(analysis.table(name)) for name in analysis.tables)
    assert analysis.sections[0] == "summary"
    with pytest.raises(hr.InputError, match="Did you mean 'drivers'"):
        analysis.figure("driver")


def test_the_recommended_code_runs_and_gives_the_reported_numbers():
    results = stories.results(stories.real)
    code, scope = snippets(results), {"data": stories.real()[1]}
    exec(code["hetreport"] + "\n" + code["statsmodels"], scope)
    theirs = eval(code["statsmodels"].splitlines()[-1].removesuffix(".summary()"), scope)
    reported = [row.std_error for row in results.variance.weighted.coefficients]
    np.testing.assert_allclose(scope["fit"].coefficients().std_error, reported)
    np.testing.assert_allclose(theirs.bse, reported)


def test_residual_plots_draw_the_textbook_quantities(engel):
    _, maker = dense(engel)
    figure = hr.plot_residuals(
        engel,
        ["scaled_fitted", "log_covariates"],
        residuals="constant_variance",
        transform="squared",
    )
    first, second = (axes.lines[-1] for axes in figure.axes)
    np.testing.assert_allclose(first.get_xdata(), np.diag(maker) * engel.fitted, rtol=1e-5)
    np.testing.assert_allclose(first.get_ydata(), engel.residuals**2 / np.diag(maker))
    np.testing.assert_allclose(second.get_xdata(), np.log(engel.design.frame.income), rtol=1e-5)
    blus = hr.plot_residuals(engel, "index", residuals="blus").axes[0].lines[-1].get_ydata()
    assert np.nansum(np.square(blus)) == pytest.approx(engel.residuals @ engel.residuals)


def test_read_takes_the_readers_options(tmp_path):
    (tmp_path / "a.csv").write_text("x;y\n1,5;-9\n2,5;3\n")
    frame = hr.read(tmp_path / "a.csv", missing=["-9"])
    assert frame.x.tolist() == [1.5, 2.5]
    assert frame.y.isna().tolist() == [True, False]


def test_the_lines_that_the_notebook_invites_the_reader_to_try_run():
    built = notebook.from_source(notebook.source(None))
    cells = [cell.source for cell in built.cells if cell.cell_type == "code"]
    lines = re.findall(r"^# ((?:hr|analysis)\..*)", "\n".join(cells), re.MULTILINE)
    assert len(lines) == 11
    scope = {"hr": hr, "analysis": stories.analysis(stories.real)}
    assert all(eval(line, scope) is not None for line in lines)


def test_a_calm_report_is_short_and_its_other_figures_can_still_be_had():
    analysis = stories.analysis(stories.constant)
    shown = Document(stories.results(stories.constant), None).names("figure")
    assert shown == ["overview", "drivers", "sensitivity", "coverage"]
    assert analysis.figure("forward").axes
    assert set(shown) < set(analysis.figures)
