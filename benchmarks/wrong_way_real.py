"""The wrong-way study on real quotes: `python -m benchmarks.wrong_way_real FOLDER [N_BOOT]`.

It prints the figures of docs/studies/wrong_way.md. The files are vendor data and do not ship with duckcop.
"""

import sys
from pathlib import Path

import duckdb

import duckcop

CDS_FILES = {
    "bloomberg": ("cds_5y_daily_2006_2012.csv", "bp"),
    "markit": ("cds_5y_markit_daily_2001_2018.csv", "percent"),
}
DOWNTURN = (("2008-08-28", "2009-06-04"), ("2010-04-02", "2010-12-17"))

FINDINGS = {
    "Rank tests, exceedances and symmetry (names at the 5% level)": """
        SELECT regime, count(tau) AS names, median(n) AS median_n, median(tau) AS median_tau,
               min(tau), max(tau), count_if(tau < 0 AND tau_p_value < 0.05) AS wrong_way,
               count_if(tau > 0 AND tau_p_value < 0.05) AS right_way, median(body_tau) AS median_body_tau,
               count_if(body_tau < 0 AND body_tau_p_value < 0.05) AS in_body,
               count_if(pd_up_rate_down_p_value < 0.05) AS pd_up_rate_down,
               count_if(pd_down_rate_up_p_value < 0.05) AS pd_down_rate_up,
               count_if(exchangeability_p_value < 0.05) AS not_exchangeable,
               count_if(radial_symmetry_p_value < 0.05) AS not_radial,
               sum(n_lost_to_quotes) AS lost_to_quotes,
               sum(n_lost_to_rates) AS lost_to_rates, count_if(status <> 'ok') AS not_ok
        FROM study_wrong_way GROUP BY regime ORDER BY regime""",
    "Fits": """
        SELECT regime, family, count_if(selected) AS best_aic, count_if(gof_p_value < 0.05) AS rejected,
               median(df) AS median_df, count_if(status <> 'ok') AS not_ok
        FROM study_wrong_way_fits GROUP BY ALL ORDER BY ALL""",
    "Stale quotes (medians)": """
        SELECT regime, step, median(stale_spread_share) AS stale, max(stale_spread_share) AS most_stale,
               median(tau) AS tau, median(fresh_tau) AS fresh_tau
        FROM study_wrong_way_stale_quotes GROUP BY ALL ORDER BY ALL""",
    "Prices (medians, in bp of notional)": """
        SELECT regime, count(cva_wrong_way) AS names, median(cva_independent) * 1e4 AS cva_independent,
               median(cva_wrong_way) * 1e4 AS cva_wrong_way, median(wrong_way_ratio) AS ratio,
               min(wrong_way_ratio), max(wrong_way_ratio), median(ipi_price) * 1e4 AS ipi
        FROM study_wrong_way_cva_by_regime GROUP BY regime ORDER BY regime""",
}


def load_quotes(con: duckdb.DuckDBPyConnection, folder: Path, source: str) -> None:
    name, unit = CDS_FILES[source]
    duckcop.import_file(con, folder / name, kind="cds", unit=unit)
    duckcop.import_file(con, folder / "usd_swap_10y_daily.csv", kind="swap_rate", unit="percent")
    duckcop.import_file(con, folder / "treasury_cmt_daily.csv", kind="treasury_yield", unit="percent")
    con.executemany("INSERT INTO market_regimes VALUES ('downturn', ?, ?)", DOWNTURN)
    con.executemany(
        "INSERT OR REPLACE INTO duckcop_settings VALUES (?, ?)",
        [
            ("wrong_way_swap", "DSWP10"),
            ("wrong_way_discount", "DGS6MO"),
            ("wrong_way_end_date", "2016-10-28"),
        ],
    )


def main(folder: str, n_boot: str = "199") -> None:
    for source in CDS_FILES:
        with duckcop.connect() as con:
            load_quotes(con, Path(folder), source)
            con.execute("UPDATE duckcop_settings SET value = ? WHERE name = 'wrong_way_n_boot'", [n_boot])
            for title, query in FINDINGS.items():
                print(
                    f"\n{source}: {title}\n{con.sql(query).df().round(3).to_string(index=False)}", flush=True
                )


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
