CREATE OR REPLACE VIEW history.latest_attempts AS
SELECT * FROM history.valuations
QUALIFY run = max(run) OVER (PARTITION BY scheme, date) AND NOT withdrawn;

CREATE OR REPLACE VIEW history.latest_published AS
SELECT * FROM history.valuations
WHERE published OR withdrawn
QUALIFY run = max(run) OVER (PARTITION BY scheme, date) AND NOT withdrawn;

CREATE OR REPLACE VIEW history.standing AS
SELECT good.*, NOT attempt.published AS held_back
FROM history.latest_published AS good
JOIN history.latest_attempts AS attempt USING (scheme, date);

CREATE OR REPLACE VIEW valuations AS
SELECT
    scheme,
    date,
    good.name,
    good.currency,
    good.basis AS solvency_basis,
    good.run IS NOT NULL AS published,
    NOT attempt.published AS held_back,
    good.extract_date,
    good.statement_date,
    runs.recorded_at AS published_at
FROM history.latest_attempts AS attempt
LEFT JOIN history.latest_published AS good USING (scheme, date)
LEFT JOIN history.runs ON runs.run = good.run
WHERE scheme <> '';

COMMENT ON VIEW valuations IS
'One row for each scheme and month run. `published`: it has figures. `held_back`: its latest data was refused, so any figures are from earlier data. `published_at` is in UTC.';

CREATE OR REPLACE VIEW findings AS
SELECT findings.* EXCLUDE (run)
FROM history.findings
SEMI JOIN history.latest_attempts USING (run, scheme, date)
WHERE scheme <> '';

COMMENT ON VIEW findings IS
'What the checks said on the latest run of each scheme and month. `rows` and `values` list the first 1,000 of `count` cases; `values` can hold members'' data.';

CREATE OR REPLACE VIEW breaches AS
SELECT breaches.* EXCLUDE (run), held_back
FROM history.breaches
JOIN history.standing USING (run, scheme, date);

COMMENT ON VIEW breaches IS
'Each trigger breached, by scheme and month: the `reading` is `below` or `above` its `limit`, or is a greater `fall` or `rise`. `figure` is the id of its margin.';
