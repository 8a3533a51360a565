import itertools

import pytest
from pytest import approx

from tests.kernels.pricing.curves.support import rows_of
from tests.support import REFERENCE, one

ROWS = rows_of(REFERENCE / "portfolio_loss.csv")
CASES = {
    case: [row for row in ROWS if row["case"] == case] for case in dict.fromkeys(r["case"] for r in ROWS)
}
FLAT = "(SELECT discount_curve(DATE '2024-05-15', [1], [0.05]) AS d)"
INDEX = "SELECT i, 0.005 + 0.0008 * i AS pd, 1 + i % 4 AS loss, {} AS rho FROM range(125) t(i)"


def inputs_of(row):
    return dict(item.split("=") for item in row["inputs"].split("; "))


def close_to(row):
    return approx(float(row["value"]), rel=1e-7, abs=1e-9)


def rows_starting(*starts):
    return list(itertools.chain(*(rows for case, rows in CASES.items() if case.startswith(starts))))


def test_every_row_is_tested():
    assert len(rows_starting("ten", "index", "vasicek", "nth", "tranche", "irb")) == len(ROWS)


@pytest.mark.parametrize("case", [case for case in CASES if case.startswith(("ten", "index"))])
def test_distributions_and_contributions(con, case):
    given, df = inputs_of(CASES[case][0]), {"ten_t4": 4, "index_t6": 6}.get(case)
    if case.startswith("ten"):
        columns = (f"unnest([{text.replace(' ', ', ')}]) AS {name}" for name, text in given.items())
        con.execute(f"CREATE TABLE names AS SELECT unnest(range(10)) AS i, {', '.join(columns)}")
    else:
        con.execute(f"CREATE TABLE names AS {INDEX.format(given['rho'])}")
    query = """SELECT loss_distribution(pd, loss, rho, $1), loss_contributions(i, pd, loss, rho, 0.01, $1),
                      sum(loss) FROM names"""
    d, parts, total = con.execute(query, [df]).fetchone()
    assert (d["status"], d["unit"], d["exact"]) == ("ok", 1, True)
    for row in CASES[case]:
        quantity, at = row["quantity"], row["at"]
        if quantity == "expected_loss":
            found = sum(k * p for k, p in enumerate(d["probabilities"]))
            assert d["expected_loss"] == close_to(row)
        elif quantity == "probability":
            found = d["probabilities"][int(at)]
        elif quantity in ("var", "es"):
            found = one(con, f"SELECT loss_{quantity}(?, 1 - {at})", d)
        elif quantity == "tranche_loss_share":
            found = one(
                con, "SELECT tranche_loss(?, ?, ?)", d, *(total * float(end) for end in at.split("-"))
            )
        else:
            found = parts[int(at) - 1][quantity.removesuffix("_99")]
        assert found == close_to(row), (quantity, at)


def test_vasicek(con):
    for row in CASES["vasicek"]:
        function, given = {"var": "vasicek_quantile", "es": "vasicek_es"}[row["quantity"]], inputs_of(row)
        assert one(con, f"SELECT {function}({given['pd']}, {given['rho']}, 1 - {row['at']})") == close_to(row)


def test_baskets_and_tranches(con):
    for row in rows_starting("nth", "tranche"):
        given = inputs_of(row)
        model = "df := 5, kind := 'double_t'" if "double_t" in row["case"] else "df := NULL"
        if row["case"].startswith("nth"):
            call = f"basket_spread(h, {given['rho']}, d, 5, {row['at']}, {model})"
        else:
            attach, detach = (100 * float(end) for end in row["at"].split("-"))
            call = f"tranche_spread(h, 1, {given['rho']}, d, 5, {attach}, {detach}, {model})"
        names = f"(SELECT d, flat_hazard_curve(d, 0.01) AS h FROM {FLAT}), range({given['names']})"
        assert 1e4 * one(con, f"SELECT {call} FROM {names}")["spread"] == close_to(row), row


def test_risk_weights(con):
    for row in rows_starting("irb"):
        arguments = ", ".join(f"{name} := {value}" for name, value in inputs_of(row).items())
        percent = 100 * one(con, f"SELECT irb_risk_weight({arguments}, class := ?)", row["case"][4:])
        assert percent == close_to(row)
        assert percent == approx(float(row["published"]), abs=0.006)
