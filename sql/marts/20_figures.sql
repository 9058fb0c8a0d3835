CREATE OR REPLACE VIEW history.results AS
SELECT
    id, figures.scheme, figures.date, figures.basis, measure, part, value, unit, figures.currency, estimate,
    CASE WHEN figures.scheme IS NOT NULL THEN extract_date END AS extract_date,
    held_back AND (figures.scheme IS NOT NULL OR owner = '') AS held_back,
    formula, owner, figures.run
FROM history.figures
JOIN history.standing ON standing.run = figures.run AND standing.scheme = owner AND standing.date = figures.date;

CREATE OR REPLACE VIEW figures AS
SELECT * EXCLUDE (owner, run) FROM history.results WHERE scheme IS NOT NULL OR owner = ''
UNION ALL
-- Schemes share the market's figures, and the latest run's version stands.
SELECT * EXCLUDE (owner, run) FROM history.results WHERE scheme IS NULL AND owner <> ''
QUALIFY row_number() OVER (PARTITION BY date, scheme, measure, part, currency ORDER BY run DESC) = 1;

COMMENT ON VIEW figures IS
'Every published figure not since superseded. `part` is null for a total, `basis` where none applies, and `scheme` for the firm''s and the market''s, whose `currency` says which. `estimate` marks what was rolled forward, and `held_back` a month whose latest data was refused.';

CREATE OR REPLACE VIEW history.current_headlines AS
SELECT headlines.*, held_back
FROM history.headlines
JOIN history.standing USING (run, scheme, date);

CREATE OR REPLACE VIEW solvency AS
SELECT
    scheme,
    date,
    max(basis) FILTER (measure = 'accrued_benefits_index') AS basis,
    currency,
    max(value) FILTER (measure = 'assets' AND basis IS NULL) AS assets,
    max(value) FILTER (measure = 'vested_benefits_index') AS vested_benefits_index,
    max(value) FILTER (measure = 'accrued_benefits_index') AS accrued_benefits_index,
    bool_or(estimate) AS estimate,
    held_back
FROM history.current_headlines
WHERE scheme <> ''
GROUP BY ALL;

COMMENT ON VIEW solvency IS 'The market value of assets and both solvency indices, for each scheme and month.';

CREATE OR REPLACE VIEW funding AS
SELECT
    scheme,
    date,
    basis,
    currency,
    max(value) FILTER (measure = 'assets') AS assets,
    max(value) FILTER (measure = 'liability') AS liability,
    max(value) FILTER (measure = 'surplus') AS surplus,
    max(value) FILTER (measure = 'funding_level') AS funding_level,
    max(value) FILTER (measure = 'standard_contribution_rate') AS standard_contribution_rate,
    bool_or(estimate) AS estimate,
    held_back,
    any_value(market_value) AS market_value
FROM history.current_headlines
JOIN (
    SELECT scheme, date, value AS market_value FROM history.current_headlines WHERE measure = 'assets' AND basis IS NULL
) USING (scheme, date)
WHERE basis IS NOT NULL AND scheme <> ''
GROUP BY ALL;

COMMENT ON VIEW funding IS 'The balance sheet of each scheme and month on each basis, with the market value of its assets.';

CREATE OR REPLACE VIEW firm_index AS
SELECT
    date,
    currency,
    basis,
    max(value) FILTER (measure = 'schemes')::BIGINT AS schemes,
    max(value) FILTER (measure = 'assets') AS assets,
    max(value) FILTER (measure = 'liability') AS liability,
    max(value) FILTER (measure = 'surplus') AS surplus,
    max(value) FILTER (measure = 'funding_level') AS funding_level,
    max(value) FILTER (measure = 'schemes_in_deficit')::BIGINT AS schemes_in_deficit,
    max(value) FILTER (measure = 'total_deficit') AS total_deficit,
    held_back
FROM history.current_headlines
WHERE scheme = '' AND currency IS NOT NULL
GROUP BY ALL;

COMMENT ON VIEW firm_index IS
'The firm''s totals by month and currency: with a null `basis`, each scheme on its own solvency basis; and on each of the firm''s bases.';

CREATE OR REPLACE VIEW changes AS
SELECT
    scheme,
    date,
    basis,
    currency,
    part AS cause,
    max(value) FILTER (measure = 'asset_change') AS assets,
    max(value) FILTER (measure = 'liability_change') AS liability,
    max(value) FILTER (measure = 'surplus_change') AS surplus,
    held_back
FROM history.results
WHERE measure IN ('asset_change', 'liability_change', 'surplus_change') AND scheme IS NOT NULL AND part IS NOT NULL
GROUP BY ALL;

COMMENT ON VIEW changes IS 'Each month''s analysis of change: what each `cause` did to the assets, the liability and the surplus. A null `basis` runs from one solvency basis to its successor.';

CREATE OR REPLACE VIEW market_changes AS
SELECT
    scheme,
    date,
    basis,
    currency,
    part AS cause,
    max(value) FILTER (measure = 'asset_market_change') AS assets,
    max(value) FILTER (measure = 'liability_market_change') AS liability,
    max(value) FILTER (measure = 'surplus_market_change') AS surplus,
    held_back
FROM history.results
WHERE ends_with(measure, '_market_change') AND scheme IS NOT NULL AND part IS NOT NULL
GROUP BY ALL;

COMMENT ON VIEW market_changes IS 'Each market `cause`, net of hedging. These rows regroup four causes in `changes`: asset_returns, yields, expected_inflation and actual_inflation. So do not add the two marts together.';

CREATE OR REPLACE VIEW hedging AS
SELECT
    scheme,
    date,
    basis,
    max(value) FILTER (measure = 'interest_hedge_ratio') AS interest_hedge_ratio,
    max(value) FILTER (measure = 'inflation_hedge_ratio') AS inflation_hedge_ratio,
    held_back
FROM history.results
WHERE measure IN ('interest_hedge_ratio', 'inflation_hedge_ratio')
GROUP BY ALL;

COMMENT ON VIEW hedging IS 'Hedge ratios, on each basis that moves with the market.';

CREATE OR REPLACE VIEW stresses AS
SELECT
    scheme,
    date,
    basis,
    currency,
    part AS stress,
    max(value) FILTER (measure = 'stressed_assets') AS assets,
    max(value) FILTER (measure = 'stressed_liability') AS liability,
    max(value) FILTER (measure = 'stressed_surplus') AS surplus,
    max(value) FILTER (measure = 'stressed_funding_level') AS funding_level,
    held_back
FROM history.results
WHERE starts_with(measure, 'stressed_') AND scheme IS NOT NULL AND basis IS NOT NULL
GROUP BY ALL;

COMMENT ON VIEW stresses IS 'The balance sheet under each named stress.';
