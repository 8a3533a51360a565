-- The default loss of a portfolio, its tranches, and regulatory capital.

CREATE MACRO _dc_factor_model(_df, _kind, _unit) AS {'df': _df::DOUBLE, 'kind': _kind::VARCHAR, 'unit': _unit::DOUBLE};

CREATE MACRO _dc_loss_grid(_d) AS _d::STRUCT(unit DOUBLE, probabilities DOUBLE[]);

-- The distribution of a portfolio's default loss under a one-factor Gaussian copula, or a t copula with df. An aggregate
-- over names, each with its default probability, its loss in default and its asset correlation rho. Gives {unit,
-- probabilities, status, expected_loss, n, exact}, where probabilities[k + 1] is that of losing k units. The kind
-- double_t is Hull and White's model.
-- Example: SELECT loss_distribution(0.02, 1 + i % 3, 0.2) FROM range(5) t(i)
CREATE MACRO loss_distribution(pd, loss, rho, df := NULL, unit := NULL, kind := 'copula') AS
    _dc_loss_distribution(list([pd::DOUBLE, loss::DOUBLE, rho::DOUBLE]), _dc_factor_model(df, kind, unit), _dc_limits());

-- The least loss that a loss_distribution exceeds with a probability of at most alpha.
-- Example: SELECT loss_var(loss_distribution(0.02, 1 + i % 3, 0.2), 0.001) FROM range(100) t(i)
CREATE MACRO loss_var(d, alpha) AS _dc_loss_var(_dc_loss_grid(d), _dc_level(alpha));

-- The mean loss over the worst share alpha of a loss_distribution.
-- Example: SELECT loss_es(loss_distribution(0.02, 1 + i % 3, 0.2, df := 5), 0.001) FROM range(100) t(i)
CREATE MACRO loss_es(d, alpha) AS _dc_loss_es(_dc_loss_grid(d), _dc_level(alpha));

-- The expected share lost of the tranche from attach to detach, which are in money.
-- Example: SELECT tranche_loss(loss_distribution(0.02, 0.6, 0.2), 3, 7) FROM range(100)
CREATE MACRO tranche_loss(d, attach, detach) AS _dc_tranche_loss(_dc_loss_grid(d), "attach"::DOUBLE, "detach"::DOUBLE);

CREATE MACRO _dc_contributions_by_name(_names, _parts) AS
    list_transform(list_zip(_names, _parts.es, _parts.var), lambda _part:
        {'name': _part[1].obligor, 'es_contribution': _part[2], 'var_contribution': _part[3]});

-- Each name's part of loss_es and loss_var, as a list of {name, es_contribution, var_contribution} in the order of the
-- names. An aggregate. The parts add up to the whole.
-- Example: SELECT loss_contributions('firm ' || i, 0.02, 1 + i, 0.2, 0.01) FROM range(4) t(i)
CREATE MACRO loss_contributions(name, pd, loss, rho, alpha, df := NULL, unit := NULL, kind := 'copula') AS
    list_transform([{
        'names': list_sort(list({'obligor': name, 'terms': [pd::DOUBLE, loss::DOUBLE, rho::DOUBLE]})),
        'model': _dc_factor_model(df, kind, unit), 'tail': _dc_level(alpha), 'limits': _dc_limits()
    }], lambda _pool: list_transform([_dc_loss_contributions(
            list_transform(_pool.names, lambda _row: _row.terms), _pool.model, _pool.tail, _pool.limits)],
        lambda _found: _dc_contributions_by_name(_pool.names, _found))[1])[1];

-- The running spread at which a tranche is fair. An aggregate over the pool's names, each with its hazard curve, notional
-- and asset correlation. attach and detach are in money. Gives {spread, protection_pv, annuity, status}, per unit of
-- the tranche.
-- Example: SELECT tranche_spread(flat_hazard_curve(d, 0.01), 1, 0.3, d, 5, 3, 6)
--   FROM (SELECT discount_curve(DATE '2024-05-15', ['1Y'], [0.05]) AS d), range(100)
CREATE MACRO tranche_spread(hazard, notional, rho, discount, maturity, attach, detach, df := NULL, unit := NULL,
                            kind := 'copula') AS
    _dc_tranche_spread(
        list(_dc_tranche_member(_dc_credit(hazard), _dc_discount(discount), notional::DOUBLE, rho::DOUBLE,
                                _dc_tenor(maturity))),
        _dc_shared_discount(discount), _dc_tenor(maturity), "attach"::DOUBLE,
        "detach"::DOUBLE, _dc_factor_model(df, kind, unit), _dc_limits());

CREATE MACRO _dc_shared_discount(_curve) AS
    {'curve': _dc_discount(first(_curve)), 'varies': (min(hash(_curve)) <> max(hash(_curve)))::DOUBLE};

-- The running spread at which protection on a basket's nth default is fair. An aggregate over its names, which share a
-- recovery. Gives {spread, protection_pv, annuity, status}, per unit of one name's notional.
-- Example: SELECT basket_spread(flat_hazard_curve(d, 0.01), 0.3, d, 5, nth := 2)
--   FROM (SELECT discount_curve(DATE '2024-05-15', ['1Y'], [0.05]) AS d), range(10)
CREATE MACRO basket_spread(hazard, rho, discount, maturity, nth := 1, df := NULL, kind := 'copula') AS
    _dc_basket_spread(
        list(_dc_basket_member(_dc_credit(hazard), _dc_discount(discount), 1, rho::DOUBLE,
                               _dc_tenor(maturity))),
        _dc_shared_discount(discount), _dc_tenor(maturity), nth::DOUBLE,
        _dc_factor_model(df, kind, NULL), _dc_limits());

-- n scenarios of who defaults under c, an mvcopula or a vine, as rows (scenario, name). Name i defaults when its uniform
-- is at most pds[i]. It is called names[i] if names are given, and otherwise i. A scenario with no default has one row,
-- whose name is NULL.
-- Example: FROM default_scenarios(mvcopula('t', [[1, 0.5], [0.5, 1]], 4), [0.2, 0.3], 10, names := ['Acme', 'Bolt'])
CREATE MACRO default_scenarios(c, pds, n, seed := 1, names := NULL::BIGINT[]) AS TABLE
SELECT _dc_drawn.i AS scenario, unnest(CASE WHEN _dc_drawn._defaulted = [] THEN [NULL] ELSE _dc_drawn._defaulted END) AS name
FROM (
    SELECT _dc_draw.i, CASE WHEN len(_dc_draw.us) <> len(_dc_given._pds) OR len(_dc_given._names) <> len(_dc_given._pds)
            THEN error('default_scenarios: pds and names must have one value for each of the copula''s '
                       || len(_dc_draw.us) || ' dimensions')
            ELSE list_filter(_dc_given._names, lambda _name, _k: _dc_draw.us[_k] <= _dc_given._pds[_k])
        END AS _defaulted
    FROM (SELECT _dc_checked_pds(pds::DOUBLE[]) AS _pds,
                 coalesce(names, cast_to_type(range(1, len(pds) + 1), names)) AS _names) _dc_given,
         (FROM mvcopula_sample(_dc_matrix_or_vine(c), n, seed)
          UNION ALL FROM vine_sample(_dc_matrix_or_vine(c), n, seed)) _dc_draw
) _dc_drawn;

-- The fields of the other kind are NULL, so its sampler gives no rows.
CREATE MACRO _dc_matrix_or_vine(_model) AS _model::STRUCT(
    family VARCHAR, correlation DOUBLE[][], df DOUBLE,
    variables DOUBLE[], partners DOUBLE[], families VARCHAR[], rotations DOUBLE[], params DOUBLE[][]);

CREATE MACRO _dc_checked_pds(_pds) AS list_transform(_pds, lambda _pd: CASE WHEN _pd BETWEEN 0 AND 1 THEN _pd
    ELSE error('default_scenarios: each pd must be a decimal in [0, 1]; got ' || coalesce(_pd::VARCHAR, 'NULL')) END);

-- The share of very many equal names that default in the worst case but alpha, under a one-factor Gaussian copula.
-- Example: SELECT vasicek_quantile(0.01, 0.12, 0.001)
CREATE MACRO vasicek_quantile(pd, rho, alpha) AS _dc_vasicek_quantile(pd::DOUBLE, rho::DOUBLE, alpha::DOUBLE);

-- The mean share that defaults at or beyond vasicek_quantile.
-- Example: SELECT vasicek_es(0.01, 0.12, 0.001)
CREATE MACRO vasicek_es(pd, rho, alpha) AS
    CASE WHEN _dc_vasicek_es(pd::DOUBLE, rho::DOUBLE, alpha::DOUBLE) IS NOT NULL
        THEN copula_cdf(copula('gaussian', sqrt(rho)), pd, alpha) / alpha
    END;

-- The Basel IRB risk weight, as a decimal. The class is corporate, financial, mortgage, revolving or other_retail. sales
-- are in millions of euros, and the maturity is held within 1 to 5 years. There is no floor on pd and no scaling unless
-- you ask.
-- Example: SELECT irb_risk_weight(0.01, 0.45, pd_floor := 0.0005)
CREATE MACRO irb_risk_weight(pd, lgd, maturity := 2.5, class := 'corporate', sales := NULL, pd_floor := 0, scaling := 1) AS
    _dc_irb_risk_weight(pd::DOUBLE, lgd::DOUBLE, maturity::DOUBLE, class::VARCHAR, sales::DOUBLE, pd_floor::DOUBLE,
                        scaling::DOUBLE);
