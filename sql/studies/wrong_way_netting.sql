-- From a list of trades to what netting_set_cva takes.

CREATE MACRO _dc_netting_sets(_as_of, _rates, _recovery, _own_entity) AS TABLE
WITH _dc_curves AS MATERIALIZED (
    FROM _dc_hazard_curves(_as_of, _rates, _recovery, false) h
    QUALIFY row_number() OVER (PARTITION BY lower(h.entity) ORDER BY h.simulated) = 1
), _dc_markets AS (
    SELECT c.simulated, any_value(c.date) AS date, any_value(c.discount) AS discount, any_value(c.rates) AS rates,
           any_value(c.hazard) FILTER (lower(c.entity) = lower(_own_entity)) AS own_hazard
    FROM _dc_curves c GROUP BY c.simulated
), _dc_sets AS (
    SELECT min(t.counterparty) AS counterparty, min(t.netting_set) AS netting_set, sum(t.notional) AS notional,
           max(t.maturity_date) AS last_maturity,
           list_sort(list({'trade': t.trade, 'side': t.side, 'notional': t.notional, 'strike': t.strike,
                           'start_date': t.start_date, 'maturity_date': t.maturity_date, 'period': t.period,
                           'floating_period': t.floating_period, 'fixing': t.fixing})) AS trades
    FROM swap_trades t GROUP BY lower(t.counterparty), lower(t.netting_set)
), _dc_terms AS (
    FROM swap_collateral k
    QUALIFY row_number() OVER (
        PARTITION BY lower(k.counterparty), lower(k.netting_set) ORDER BY k.threshold DESC NULLS FIRST, k.counterparty) = 1
)
SELECT s.counterparty, s.netting_set, m.date, s.notional, s.trades,
       list_transform(s.trades, lambda _trade: swap(
           _trade.side, _trade.notional, _trade.strike, (_trade.start_date - m.date) / 365,
           (_trade.maturity_date - m.date) / 365, _trade.period, _trade.floating_period, _trade.fixing)) AS swaps,
       m.discount, c.hazard, m.own_hazard, k.threshold, k.own_threshold,
       coalesce(k.margin_period, 0.04) AS margin_period, m.rates,
       CASE WHEN c.status = 'ok' AND (s.last_maturity - m.date) / 365 > 2 * m.discount.times[-1]
           THEN 'the swaps run over twice as long as the longest rate'
           ELSE coalesce(c.status, 'the counterparty has no CDS quotes')
       END AS status,
       coalesce(m.simulated, false) AS simulated
FROM _dc_sets s
LEFT JOIN _dc_curves c ON lower(c.entity) = lower(s.counterparty)
LEFT JOIN _dc_markets m ON m.simulated = coalesce(c.simulated, (SELECT min(m.simulated) FROM _dc_markets m))
LEFT JOIN _dc_terms k ON lower(k.counterparty) = lower(s.counterparty) AND lower(k.netting_set) = lower(s.netting_set);

-- A row for each netting set of swap_trades, with its swaps, its collateral terms, and the curves of hazard_curves.
-- `trades` holds the table's rows, in the order of `swaps`. own_hazard is the curve of own_entity.
-- Example: SELECT counterparty, netting_set, len(swaps) AS swaps, threshold, status FROM netting_sets()
CREATE MACRO netting_sets(as_of := NULL, rates := NULL, recovery := 0.4, own_entity := NULL) AS TABLE
SELECT _dc_set.*
FROM (SELECT as_of::DATE, rates::VARCHAR, recovery::DOUBLE, own_entity::VARCHAR WHERE _dc_is_called_here('netting_sets'))
         asked(as_of, rates, recovery, own_entity),
     _dc_netting_sets(asked.as_of, asked.rates, asked.recovery, asked.own_entity) _dc_set
ORDER BY _dc_set.counterparty, _dc_set.netting_set;
