-- The default loss of each book of credit_exposures, and what the choice of copula does to its tail.

-- Normal scores of each name's weekly changes, high when its credit improves. Weeks blur the hours between two markets'
-- closes. A name takes the kind of series asked for if it has one, and otherwise the other kind.
CREATE MACRO _dc_credit_scores(_as_of, _correlate, _years) AS TABLE
WITH _dc_candidates AS (
    SELECT lower(coalesce(s.entity, s.series)) AS folded, s.series, s.tenor_years,
           (s.kind = 'stock') = (_correlate = 'stocks') AS is_asked_for
    FROM market_series s
    WHERE s.kind IN ('stock', 'cds') AND lower(coalesce(s.entity, s.series)) IN (SELECT lower(e.entity) FROM credit_exposures e)
), _dc_series AS (
    SELECT c.folded, c.series FROM _dc_candidates c
    QUALIFY row_number() OVER (
        PARTITION BY c.folded ORDER BY c.is_asked_for DESC, abs(c.tenor_years - 5) NULLS LAST, c.series) = 1
), _dc_weeks AS (
    SELECT s.folded, v.series, v.simulated, date_trunc('week', v.date)::DATE AS week,
           arg_max(ln(v.value) * CASE v.kind WHEN 'cds' THEN -1 ELSE 1 END, v.date) AS level
    FROM market_values v JOIN _dc_series s ON s.series = v.series
    WHERE v.value > 0 AND _dc_in_period(v.date, NULL, _as_of)
    GROUP BY s.folded, v.series, v.simulated, week
), _dc_changes AS (
    SELECT w.*, w.level - lag(w.level) OVER in_order AS change
    FROM _dc_weeks w
    WINDOW in_order AS (PARTITION BY w.series ORDER BY w.week)
    QUALIFY lag(w.week) OVER in_order = w.week - 7
        AND max(w.week) OVER (PARTITION BY w.simulated) - w.week < 365 * _years
)
SELECT c.folded, c.series, c.simulated, c.week, norm_quantile(pseudo_obs(c.change, c.series)) AS score
FROM _dc_changes c
QUALIFY count(*) OVER (PARTITION BY c.series) >= 26 AND stddev_pop(c.change) OVER (PARTITION BY c.series) > 0;

CREATE MACRO _dc_credit_names(_as_of, _horizon, _correlate, _years, _rates, _recovery) AS TABLE
WITH _dc_curves AS MATERIALIZED (
    SELECT lower(h.entity) AS folded, h.hazard, h.status, h.simulated
    FROM _dc_hazard_curves(_as_of, _rates, _recovery, false) h
    QUALIFY row_number() OVER (PARTITION BY lower(h.entity) ORDER BY h.simulated) = 1
), _dc_held AS MATERIALIZED (
    SELECT e.book, lower(e.entity) AS folded, min(e.entity) AS entity, sum(e.exposure) AS exposure,
           sum(e.exposure * coalesce(e.lgd, 1 - r.recovery, 1 - _recovery)) AS loss, max(e.pd) AS pd, max(e.rho) AS rho,
           min(e.pd) < max(e.pd) OR min(e.rho) < max(e.rho) AS rows_differ
    FROM credit_exposures e
    LEFT JOIN (SELECT lower(r.entity) AS folded, min(r.recovery) AS recovery FROM credit_recoveries r GROUP BY ALL) r
        ON r.folded = lower(e.entity)
    GROUP BY e.book, lower(e.entity)
), _dc_scores AS MATERIALIZED (
    SELECT h.book, h.loss, s.*, sum(s.score) OVER that_week - s.score AS others, count(*) OVER that_week - 1 AS peers
    FROM _dc_held h JOIN _dc_credit_scores(_as_of, _correlate, _years) s ON s.folded = h.folded
    WINDOW that_week AS (PARTITION BY h.book, s.simulated, s.week)
), _dc_means AS (
    -- A name's mean correlation with the others is its loading times their mean loading.
    SELECT s.book, s.folded, s.series, s.simulated,
           greatest(sum(s.score * s.others / s.peers) / sum(s.score * s.score), 1e-9) AS shared,
           count(*) OVER by_book AS n, avg(shared) OVER by_book AS mean_shared, sum(shared * shared) OVER by_book AS squares
    FROM _dc_scores s WHERE s.peers > 0
    GROUP BY s.book, s.folded, s.series, s.simulated HAVING count(*) >= 26
    WINDOW by_book AS (PARTITION BY s.book, s.simulated)
), _dc_loadings AS (
    SELECT m.*, sqrt(m.n * (m.n - 1) * m.mean_shared + m.squares / m.mean_shared) AS all_loadings,
           (m.n - 1) * m.shared / (all_loadings - m.shared / sqrt(m.mean_shared)) AS loading
    FROM _dc_means m WHERE m.n > 1
), _dc_largest AS (
    -- The 20 largest names among those quoted in nearly every week.
    SELECT s.book, s.folded, count(*) OVER (PARTITION BY s.book) AS candidates
    FROM (SELECT s.book, s.folded, s.loss FROM _dc_scores s GROUP BY s.book, s.folded, s.loss
          QUALIFY count(*) >= 0.95 * max(count(*)) OVER (PARTITION BY s.book)) s
    QUALIFY row_number() OVER (PARTITION BY s.book ORDER BY s.loss DESC, s.folded) <= 20
), _dc_tails AS MATERIALIZED (
    SELECT w.book, mvcopula_fit(w.scores, 't', 'itau').copula.df AS df
    FROM (SELECT s.book, list(s.score ORDER BY s.folded) AS scores
          FROM _dc_scores s JOIN _dc_largest l ON l.book = s.book AND l.folded = s.folded
          GROUP BY s.book, s.week, l.candidates HAVING count(*) = least(l.candidates, 20) AND count(*) > 1) w
    GROUP BY w.book
), _dc_inputs AS MATERIALIZED (
    SELECT h.*, c.status AS curve_status, l.series, l.loading, coalesce(c.simulated AND h.pd IS NULL, false)
               OR coalesce(l.simulated AND h.rho IS NULL, false) OR _dc_is_simulated(h.book) AS simulated,
           coalesce(1 - (1 - h.pd) ^ _horizon, 1 - survival_probability(c.hazard, _horizon)) AS horizon_pd
    FROM _dc_held h
    LEFT JOIN _dc_curves c ON c.folded = h.folded
    LEFT JOIN _dc_loadings l ON l.book = h.book AND l.folded = h.folded
)
SELECT i.book, i.entity, i.exposure, greatest(i.loss, 0) AS loss, i.horizon_pd AS pd,
       -- The last choice is Basel's correlation for a corporate borrower.
       coalesce(i.rho, CASE WHEN i.loading IS NOT NULL THEN least(round(i.loading ^ 2, 6), 0.95) END,
                0.24 - 0.12 * (1 - exp(-50 * (1 - (1 - i.horizon_pd) ^ (1 / _horizon)))) / (1 - exp(-50))) AS rho,
       CASE WHEN i.pd IS NOT NULL THEN 'given' WHEN i.horizon_pd IS NOT NULL THEN 'cds' END AS pd_source,
       CASE WHEN i.rho IS NOT NULL THEN 'given' ELSE coalesce(i.series, 'basel') END AS rho_source,
       CASE WHEN t.df IS NOT NULL THEN greatest(round(t.df, 1), 1) END AS fitted_df,
       CASE WHEN i.horizon_pd IS NULL THEN 'left out: ' || coalesce(i.curve_status, 'no pd and no CDS quotes')
            WHEN i.loss < 0 THEN 'hedged beyond its exposure; the gain at default is left out'
            WHEN i.rows_differ THEN 'its rows differ in pd or rho; the largest is used'
            WHEN i.pd IS NULL THEN i.curve_status
            ELSE 'ok'
       END AS status,
       bool_or(i.simulated) OVER (PARTITION BY i.book) AS simulated
FROM _dc_inputs i LEFT JOIN _dc_tails t ON t.book = i.book;

-- Each book's names from credit_exposures, ready for loss_distribution: the loss in default, the pd over `horizon` years
-- and the asset correlation, with where each came from. A rho that is not given is fitted to `years` of the names' stocks
-- or spreads; fitted_df is the df of a t copula of the book's largest names.
-- Example: FROM credit_portfolio_names(correlate := 'spreads') WHERE pd_source = 'cds'
CREATE MACRO credit_portfolio_names(as_of := NULL, horizon := 1, correlate := 'stocks', years := 3, rates := NULL,
                                    recovery := 0.4) AS TABLE
SELECT _dc_name.*
FROM (
    SELECT as_of::DATE,
           CASE WHEN horizon > 0 AND horizon <= 100 THEN horizon::DOUBLE
               ELSE error(concat('credit_portfolio: horizon must be in (0, 100] years; got ', horizon)) END,
           CASE WHEN lower(correlate) IN ('stocks', 'spreads') THEN lower(correlate)
               ELSE error(concat('credit_portfolio: correlate must be stocks or spreads; got ', correlate)) END,
           CASE WHEN years >= 0.5 THEN years::DOUBLE
               ELSE error(concat('credit_portfolio: years must be at least 0.5; got ', years)) END,
           rates::VARCHAR,
           CASE WHEN recovery >= 0 AND recovery < 1 THEN recovery::DOUBLE
               ELSE error(concat('credit_portfolio: recovery must be a decimal in [0, 1); got ', recovery)) END
    WHERE _dc_is_called_here('credit_portfolio_names')
) asked(as_of, horizon, correlate, years, rates, recovery),
_dc_credit_names(asked.as_of, asked.horizon, asked.correlate, asked.years, asked.rates, asked.recovery) _dc_name
ORDER BY _dc_name.book, _dc_name.entity;

-- Each book's default VaR, ES and economic capital (VaR less the expected loss), under the Gaussian copula, a t copula
-- with each of dfs, and the fitted t copula. The other arguments are those of credit_portfolio_names.
-- Example: FROM credit_portfolio_study([0.001], [5], correlate := 'spreads')
CREATE MACRO credit_portfolio_study(alphas := [0.01, 0.001], dfs := [10, 4], as_of := NULL, horizon := 1,
                                    correlate := 'stocks', years := 3, rates := NULL, recovery := 0.4) AS TABLE
WITH _dc_arguments(alphas, dfs) AS MATERIALIZED (
    SELECT list_distinct(_dc_levels(alphas)), list_distinct(_dc_levels(dfs)) WHERE _dc_is_called_here('credit_portfolio_study')
), _dc_book AS MATERIALIZED (
    FROM credit_portfolio_names(as_of, horizon, correlate, years, rates, recovery)
), _dc_copulas AS (
    SELECT n.book, 'gaussian' AS copula, NULL::DOUBLE AS df FROM _dc_book n
    UNION SELECT n.book, 't', unnest(a.dfs) FROM _dc_book n, _dc_arguments a
    UNION SELECT n.book, 'fitted t', n.fitted_df FROM _dc_book n WHERE n.fitted_df IS NOT NULL
), _dc_losses AS MATERIALIZED (
    SELECT c.book, c.copula, c.df, n.simulated, loss_distribution(n.pd, n.loss, n.rho, c.df) AS d,
           sum(n.exposure) FILTER (n.pd IS NOT NULL) AS exposure, count(*) - count(n.pd) AS left_out
    FROM _dc_copulas c JOIN _dc_book n ON n.book = c.book
    GROUP BY c.book, c.copula, c.df, n.simulated
), _dc_risks AS (
    SELECT l.*, p.alpha, loss_var(l.d, p.alpha) AS var, loss_es(l.d, p.alpha) AS es
    FROM _dc_losses l, (SELECT unnest(a.alphas) AS alpha FROM _dc_arguments a) p
)
SELECT r.book, r.copula, r.df, r.alpha, r.d.n AS names, r.exposure, r.d.expected_loss AS expected_loss, r.var, r.es,
       r.var - r.d.expected_loss AS capital,
       r.es / nullif(max(r.es) FILTER (r.df IS NULL) OVER (PARTITION BY r.book, r.alpha), 0) AS es_over_gaussian,
       r.d.unit AS unit,
       CASE WHEN r.left_out > 0 THEN 'names left out for want of a pd: ' || r.left_out ELSE r.d.status END AS status,
       r.simulated
FROM _dc_risks r
ORDER BY r.book, r.alpha DESC, r.df DESC NULLS FIRST, r.copula;
