-- Daily estimates stay in their own files, under store/daily, and no mart of monthly figures reads those.
CREATE OR REPLACE VIEW history.daily_latest AS
WITH last_published AS (
    SELECT scheme, max(date) AS month FROM history.latest_published GROUP BY scheme
)
SELECT run, scheme, date, published, coalesce(date <= month, false) AS overtaken
FROM (
    SELECT * REPLACE (present_name(scheme) AS scheme)
    FROM read_parquet(store_path('daily/runs/*/valuations.parquet'), hive_partitioning = false)
)
LEFT JOIN last_published USING (scheme)
QUALIFY run = max(run) OVER (PARTITION BY scheme, date) AND NOT withdrawn;

CREATE OR REPLACE VIEW daily_figures AS
SELECT id, latest.scheme, latest.date, basis, measure, part, value, unit, currency, overtaken
FROM (
    SELECT * REPLACE (present_name(owner) AS owner)
    FROM read_parquet(store_path('daily/runs/*/figures/*.parquet'), hive_partitioning = false)
) AS stored
JOIN history.daily_latest AS latest ON latest.run = stored.run AND latest.scheme = owner AND latest.date = stored.date
WHERE published;

COMMENT ON VIEW daily_figures IS
'Every daily estimate of `fundline track`. `overtaken`: that month or a later one has since been published, so the day is not kept up to date.';

CREATE OR REPLACE VIEW daily_funding AS
SELECT
    scheme,
    date,
    basis,
    currency,
    max(value) FILTER (measure = 'assets') AS assets,
    max(value) FILTER (measure = 'liability') AS liability,
    max(value) FILTER (measure = 'surplus') AS surplus,
    max(value) FILTER (measure = 'funding_level') AS funding_level,
    max(id) FILTER (measure = 'funding_level') AS id,
    overtaken
FROM daily_figures
WHERE basis IS NOT NULL AND part IS NULL AND measure IN ('assets', 'liability', 'surplus', 'funding_level')
GROUP BY ALL;

COMMENT ON VIEW daily_funding IS 'The estimated balance sheet of each scheme and day on each basis. `id` is the funding level''s.';

CREATE OR REPLACE VIEW daily_breaches AS
SELECT stored.* EXCLUDE (run), overtaken
FROM (
    SELECT * REPLACE (present_name(scheme) AS scheme)
    FROM read_parquet(store_path('daily/runs/*/breaches.parquet'), hive_partitioning = false)
) AS stored
JOIN history.daily_latest USING (run, scheme, date);

COMMENT ON VIEW daily_breaches IS 'Each trigger breached, by scheme and day. A `fall` or `rise` is since the previous month end.';

CREATE OR REPLACE VIEW daily_findings AS
SELECT stored.* EXCLUDE (run), overtaken
FROM (
    SELECT * REPLACE (present_name(scheme) AS scheme)
    FROM read_parquet(store_path('daily/runs/*/findings.parquet'), hive_partitioning = false)
) AS stored
JOIN history.daily_latest USING (run, scheme, date);

COMMENT ON VIEW daily_findings IS 'The warnings on each scheme''s day, and the errors for which a day has no estimate. `values` can hold members'' data.';
