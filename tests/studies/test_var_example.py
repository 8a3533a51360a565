import pytest

from tests.support import ROOT

# Over 200,000 plain draws, VaR has a standard error of 0.6% and ES of 0.8%; these allow three of them.
# The example takes the ES of garch by the midpoint rule.
TOLERANCES = {"historical": 1e-12, "normal": 1e-12, "ewma": 1e-12, "garch": 1e-4, "copula_garch_t": 0.025}


def test_the_public_functions_give_the_fused_forecast(db):
    forked = db.execute((ROOT / "examples" / "var_forecast.sql").read_text()).fetchall()
    query = "SELECT DISTINCT var, es FROM var_forecast('equities_and_oil', [?], [0.01], n_sims := 1000000)"
    assert {method for method, *_ in forked} == set(TOLERANCES)
    for method, *risk in forked:
        (fused,) = db.execute(query, [method]).fetchall()
        assert risk == pytest.approx(fused, rel=TOLERANCES[method]), method
