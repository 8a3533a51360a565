-- Which currency each series is in, and how one currency is converted into another.

CREATE VIEW _dc_series_currencies AS SELECT series, upper(currency) AS currency FROM series_currencies;
CREATE VIEW _dc_exchange_rates AS SELECT series, upper(base) AS base, upper(quote) AS quote FROM exchange_rates;

-- The codes of ISO 4217 that are recognised in a series' name, with offshore yuan.
CREATE MACRO _dc_currency_codes() AS
    'AED|ARS|AUD|BDT|BGN|BHD|BRL|CAD|CHF|CLP|CNH|CNY|COP|CZK|DKK|EGP|EUR|GBP|GHS|HKD|HRK|HUF|IDR|ILS|INR|ISK|JPY|KES|KRW|'
    || 'KWD|KZT|LKR|MAD|MXN|MYR|NGN|NOK|NZD|OMR|PEN|PHP|PKR|PLN|QAR|RON|RSD|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|ZAR';

-- Each series that is the price of one `base` in `quote`: by its row in exchange_rates, or by a name such as EURUSD,
-- EUR/USD or EURUSD=X.
CREATE VIEW market_exchange_rates AS
SELECT s.series, coalesce(x.base, s.named.base) AS base, coalesce(x.quote, s.named.quote) AS quote,
       _dc_is_simulated(s.series) AS simulated
FROM (SELECT s.series, regexp_extract(upper(s.series), '^(?:SIM_)?(' || _dc_currency_codes() || ')[/_. -]?('
                                      || _dc_currency_codes() || ')(?:=X| CURNCY)?$', ['base', 'quote']) AS named
      FROM market_series s WHERE s.unit = 'level' AND s.series NOT IN (SELECT r.series FROM return_series r)) s
LEFT JOIN _dc_exchange_rates x ON x.series = s.series
WHERE x.series IS NOT NULL OR s.named.base <> s.named.quote;

-- The price of each currency in each other: one quote, or else two crossed through a third currency, by choice the
-- dollar. Real quotes come before simulated ones.
CREATE VIEW _dc_routes AS
WITH pairs AS MATERIALIZED (
    SELECT x.series, x.simulated, unnest([x.base, x.quote]) AS source, unnest([x.quote, x.base]) AS target,
           unnest([false, true]) AS inverts
    FROM market_exchange_rates x
)
SELECT r.source, r.target, unnest(arg_min(
    {'fx': r.fx, 'inverts_fx': r.inverts_fx, 'cross_fx': r.cross_fx, 'inverts_cross': r.inverts_cross},
    (r.simulated, r.choice, r.inverts_fx, r.fx, r.cross_fx)))
FROM (SELECT a.source, a.target, a.series AS fx, a.inverts AS inverts_fx, NULL::VARCHAR AS cross_fx, false AS inverts_cross,
             a.simulated, 0 AS choice FROM pairs a
      UNION ALL
      SELECT a.source, b.target, a.series, a.inverts, b.series, b.inverts, a.simulated OR b.simulated, 1 + (a.target <> 'USD')::INTEGER
      FROM pairs a JOIN pairs b ON b.source = a.target AND b.target <> a.source) r
GROUP BY r.source, r.target;

CREATE MACRO _dc_no_route(_source, _target) AS format(
    'no stored series gives the price of {0} in {1}, even crossed; import one named like {0}{1}, or mark one with '
    || '`duckcop series DB NAME --pair {0}{1}`', _source, _target);

-- What is wrong with an fx_series that converts from one currency to another, for a position and a book in these.
CREATE MACRO _dc_fx_problem(_fx_series, _source, _target, _currency, _book_currency) AS CASE
    WHEN _source = _book_currency OR _target = _currency
    THEN format('its fx_series {} is the wrong way up: that is the price of {} in {}. Write {}, or if the name misleads, '
                || 'use `duckcop series DB NAME --pair`', _fx_series, _source, _target,
                CASE WHEN starts_with(_fx_series, '1/') THEN _fx_series[3:] ELSE '1/' || _fx_series END)
    WHEN _source <> _currency OR _target <> _book_currency
    THEN format('its fx_series {} is the price of {} in {}, but it needs that of {} in {}', _fx_series, _source, _target,
                coalesce(_currency, 'its currency'), coalesce(_book_currency, 'the book''s'))
END;
