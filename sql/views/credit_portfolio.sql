-- Needs: a book of credit exposures, which `duckcop exposures` loads.
-- Setting: credit_portfolio_end_date = | The day of the curves, and the last for correlations. If empty, the last with quotes.
-- Setting: credit_portfolio_horizon = 1 | The years over which defaults count.
-- Setting: credit_portfolio_alphas = 0.01, 0.001 | Tail probabilities. Capital by name takes the smallest.
-- Setting: credit_portfolio_dfs = 10, 4 | Degrees of freedom of the t copulas beside the Gaussian and the fitted one.
-- Setting: credit_portfolio_capital_df = | The df of the t copula for capital by name. If empty, the Gaussian copula.
-- Setting: credit_portfolio_correlate = stocks | Fit correlations to stocks or spreads. A name without them takes the other.
-- Setting: credit_portfolio_years = 3 | Years of weekly changes for the correlations.
-- Setting: credit_portfolio_rates = | The rates of market_discount_curves to discount with. If empty, those with most tenors.
-- Setting: credit_portfolio_recovery = 0.4 | The recovery of an entity that credit_recoveries lacks.

-- study_credit_portfolio at a ladder of tail probabilities, which traces each distribution's tail.
CREATE VIEW study_credit_portfolio_tail AS
FROM credit_portfolio_study(
    alphas := [0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005, 0.0002, 0.0001]::DOUBLE[]
        || _dc_setting_numbers('credit_portfolio_alphas'),
    dfs := _dc_setting_numbers('credit_portfolio_dfs'),
    as_of := _dc_setting_date('credit_portfolio_end_date'),
    horizon := _dc_setting_number('credit_portfolio_horizon'),
    correlate := _dc_setting('credit_portfolio_correlate'),
    years := _dc_setting_number('credit_portfolio_years'),
    rates := _dc_setting('credit_portfolio_rates'),
    recovery := _dc_setting_number('credit_portfolio_recovery'));

-- Each book's default VaR, ES and economic capital under each copula. See credit_portfolio_study.
CREATE VIEW study_credit_portfolio AS
FROM study_credit_portfolio_tail
WHERE list_contains(_dc_setting_numbers('credit_portfolio_alphas'), alpha);

-- Each name's inputs, its part of the book's ES, and its economic capital: that part less its expected loss.
CREATE VIEW study_credit_portfolio_names AS
WITH names AS MATERIALIZED (
    SELECT *, list_min(_dc_setting_numbers('credit_portfolio_alphas')) AS alpha,
           _dc_setting_number('credit_portfolio_capital_df') AS df
    FROM credit_portfolio_names(
        as_of := _dc_setting_date('credit_portfolio_end_date'),
        horizon := _dc_setting_number('credit_portfolio_horizon'),
        correlate := _dc_setting('credit_portfolio_correlate'),
        years := _dc_setting_number('credit_portfolio_years'),
        rates := _dc_setting('credit_portfolio_rates'),
        recovery := _dc_setting_number('credit_portfolio_recovery'))
), parts AS (
    SELECT book, unnest(loss_contributions(entity, pd, loss, rho, alpha, df)) AS part FROM names GROUP BY book, alpha, df
)
SELECT n.book, n.entity, n.exposure, n.loss, n.pd, n.rho, n.pd_source, n.rho_source, n.alpha, n.df,
       n.pd * n.loss AS expected_loss, p.part.es_contribution AS es_contribution,
       es_contribution - expected_loss AS capital, n.status, n.simulated
FROM names n JOIN parts p ON p.book = n.book AND p.part.name = n.entity
ORDER BY n.book, capital DESC, n.entity;

-- Remark: Left out of the loss, with no pd and no usable CDS curve: {}.
SELECT DISTINCT entity FROM result_credit_portfolio_names WHERE pd IS NULL;

-- Highlight: Default loss of a loan book, in millions (simulated data)
SELECT copula, df, alpha, round(expected_loss / 1e6, 1) AS expected_loss, round(var / 1e6, 1) AS var,
       round(es / 1e6, 1) AS es, round(es_over_gaussian, 2) AS es_over_gaussian
FROM result_credit_portfolio WHERE book = 'sim_loans' ORDER BY alpha DESC, df DESC NULLS FIRST;
