import math

import pytest
from references import PROBLEMS, problem_model, rows, shipped
from scipy import stats

import symrel

STANDARD = "R a = NORMAL(0, 1)\nR b = NORMAL(0, 1)\n"


def run(text, method="form"):
    return symrel.analyze(symrel.parse(text), method)


@pytest.mark.parametrize("row", rows("e060.csv"), ids=lambda row: row["rho"] or row["bd"])
def test_e060_as_printed(row):
    name, tolerance = ("rho", 0.002) if row["mode"] == "bending" else ("bd", 0.03)
    model = shipped(f"e060_{row['mode']}").with_parameters({name: float(row[name])})
    assert symrel.analyze(model, "form").beta == pytest.approx(float(row["beta_form"]), abs=0.002)
    assert symrel.analyze(model, "sorm").beta == pytest.approx(float(row["beta_sorm"]), abs=tolerance)


def test_e060_design_point_as_printed():
    result = symrel.analyze(shipped("e060_bending").with_parameters(rho=0.0014501), "form")
    assert result.design_point == pytest.approx({"CM": 0.12803, "CV": 0.29857, "fc": 2565.8, "fy": 45480}, rel=1e-3)
    assert result.alpha == pytest.approx({"CM": -0.1405, "CV": -0.9432, "fc": 0.0155, "fy": 0.3006}, abs=1e-3)


def test_e060_deflection_converges():
    assert symrel.analyze(shipped("e060_deflection"), "form").beta == pytest.approx(2.584, abs=0.002)


@pytest.mark.parametrize("scale", ["1e-200", "1", "1e200"])
def test_units_of_g_do_not_matter(scale):
    text = (
        f"R R = LOGNORMAL(log_mean=1, log_sd=0.3)\nR S = LOGNORMAL(log_mean=0, log_sd=0.4)\nFLIM(1) = {scale}*(R - S)"
    )
    assert run(text).beta == pytest.approx(2, abs=1e-6)


@pytest.mark.parametrize("name", ["mean-fails", "mean-on-surface", "far-tail", "tiny-units", "RP107"])
def test_form_is_exact_on_a_plane(name):
    assert symrel.analyze(problem_model(name), "form").pf == pytest.approx(PROBLEMS[name]["pf"], rel=5e-4, abs=0)


def test_a_zero_gradient_at_the_mean_is_left():
    assert run(STANDARD + "FLIM(1) = 3 - a*b").beta == pytest.approx(math.sqrt(6), abs=1e-5)


def test_an_undefined_step_is_taken_back():
    assert run("R x = NORMAL(10, 3)\nFLIM(1) = LN(x)").beta == pytest.approx(3, abs=1e-6)


def test_a_corner_is_found_and_named():
    result = run(STANDARD + "FLIM(1) = MAX(2 - a, 1.5 - b)")
    assert result.beta == pytest.approx(2.5, abs=1e-5)
    assert "corner" in result.warnings[0]


def test_second_order_formulas_on_a_parabola():
    found = run(STANDARD + "FLIM(1) = 3 - a + 0.2*b^2", "sorm").approximations
    tail = stats.norm.sf(3)
    assert found["breitung"].pf == pytest.approx(tail / math.sqrt(1 + 3 * 0.4))
    assert found["hohenbichler"].pf == pytest.approx(tail / math.sqrt(1 + stats.norm.pdf(3) / tail * 0.4))
    assert found["tvedt"].pf == pytest.approx(stats.norm.expect(lambda b: stats.norm.sf(3 + 0.2 * b * b)), rel=0.01)


@pytest.mark.parametrize(
    ("text", "method", "cause"),
    [
        (
            "R R = UNIFORM(lower=2, upper=3)\nR S = UNIFORM(lower=0, upper=1)\nFLIM(1) = R - S",
            "form",
            "No design point",
        ),
        (STANDARD + "FLIM(1) = (a - 2)^2", "form", "design point"),
        (STANDARD + "FLIM(1) = 9 - a^2 - b^2", "sorm", "SORM is invalid"),
        (STANDARD + "FLIM(1) = SQRT(a - 1) + b", "form", "SQRT(a - 1) on line 3"),
    ],
)
def test_no_beta_without_an_answer(text, method, cause):
    with pytest.raises(symrel.AnalysisError) as caught:
        run(text, method)
    result = caught.value.result
    assert (result.status, result.beta, result.pf) == ("not_converged", None, None)
    assert cause in result.reason
