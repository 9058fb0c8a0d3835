CREATE OR REPLACE VIEW figures AS
SELECT
    figures.id,
    figures.scheme,
    figures.date,
    figures.basis,
    figures.measure,
    figures.part,
    figures.value,
    figures.unit,
    figures.currency,
    figures.estimate,
    CASE WHEN figures.scheme IS NOT NULL THEN good.extract_date END AS extract_date,
    figures.formula
FROM history.latest_published AS good
JOIN history.results USING (run, scheme, date)
JOIN history.figures ON figures.id = results.figure AND figures.date = good.date
-- Schemes share the market's figures, and the latest run's version stands.
QUALIFY row_number() OVER (
    PARTITION BY figures.date, figures.scheme, figures.basis, figures.measure, figures.part, figures.unit,
        figures.currency
    ORDER BY good.run DESC
) = 1;

COMMENT ON VIEW figures IS
'Current figures. `part` is null for a total, `basis` where none applies, and `scheme` for the market''s, whose `currency` says which. `estimate` marks what was rolled forward.';

CREATE OR REPLACE VIEW solvency AS
SELECT
    scheme,
    date,
    max(basis) FILTER (measure = 'vested_benefits_index') AS basis,
    max(value) FILTER (measure = 'assets' AND basis IS NULL) AS assets,
    max(value) FILTER (measure = 'vested_benefits_index') AS vested_benefits_index,
    max(value) FILTER (measure = 'accrued_benefits_index') AS accrued_benefits_index,
    bool_or(estimate) AS estimate
FROM figures
WHERE scheme IS NOT NULL AND part IS NULL
GROUP BY scheme, date;

COMMENT ON VIEW solvency IS 'The market value of assets and both solvency indices, for each scheme and month.';

CREATE OR REPLACE VIEW funding AS
SELECT
    scheme,
    date,
    basis,
    max(value) FILTER (measure = 'assets') AS assets,
    max(value) FILTER (measure = 'liability') AS liability,
    max(value) FILTER (measure = 'surplus') AS surplus,
    max(value) FILTER (measure = 'funding_level') AS funding_level,
    max(value) FILTER (measure = 'standard_contribution_rate') AS standard_contribution_rate,
    bool_or(estimate) AS estimate
FROM figures
WHERE basis IS NOT NULL AND part IS NULL
GROUP BY scheme, date, basis;

COMMENT ON VIEW funding IS 'The balance sheet of each scheme and month on each basis.';
