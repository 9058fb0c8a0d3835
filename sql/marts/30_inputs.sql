-- A run lists the market folder, a scheme's own files and each extract, where they differ from the last list.
CREATE OR REPLACE VIEW history.current_files AS
SELECT * FROM history.files
QUALIFY run = max(run) OVER (PARTITION BY scheme, date);

CREATE OR REPLACE VIEW files AS
SELECT file, sha256, scheme FROM history.current_files;

COMMENT ON VIEW files IS 'The input files that runs last read. Each is archived as `store/archive/SHA256`.';

-- An ingest lists the files of its own kind too, under a name that sorts between the runs before and after it.
CREATE OR REPLACE VIEW history.listed_files AS
SELECT run, file, sha256, scheme, date, reading FROM history.files
UNION ALL
SELECT run, file, sha256, scheme, date, reading FROM history.ingested_market_files
UNION ALL
SELECT run, file, sha256, scheme, date, reading FROM history.ingested_extracts WHERE verdict <> 'unchecked'
UNION ALL
SELECT run, file, sha256, scheme, date, reading FROM history.ingested_statements WHERE date IS NULL;

CREATE OR REPLACE VIEW history.latest_files AS
SELECT * FROM history.listed_files
QUALIFY run = max(run) OVER (PARTITION BY scheme, date);

CREATE OR REPLACE VIEW history.market_files AS
SELECT reading, arg_max(file, run) AS file, any_value(sha256) AS sha256, min(recorded_at) AS first_seen,
    bool_or(run = (SELECT max(run) FROM history.listed_files WHERE scheme IS NULL)) AS current
FROM history.listed_files
LEFT JOIN history.runs USING (run)
WHERE scheme IS NULL
GROUP BY reading;

CREATE OR REPLACE VIEW curve_vintages AS
SELECT date, currency, curve, term, rate, edition, first_seen, current, file, sha256, sheet, "row", "column"
FROM read_parquet(store_path('tables/curves/*.parquet'), union_by_name = true, hive_partitioning = false)
JOIN history.market_files USING (reading)
WHERE problem IS NULL;

COMMENT ON VIEW curve_vintages IS 'Spot rates in every file that a run has seen. `current`: the file is still in `market/`. `first_seen` is null for a file that has so far only been ingested.';

CREATE OR REPLACE VIEW series_vintages AS
SELECT date, currency, series, value, unit, edition, first_seen, current, file, sha256, sheet, "row", "column"
FROM read_parquet(store_path('tables/series/*.parquet'), union_by_name = true, hive_partitioning = false)
JOIN history.market_files USING (reading)
WHERE problem IS NULL;

COMMENT ON VIEW series_vintages IS 'Series likewise, under their names before any mapping in `fundline.toml`.';

CREATE OR REPLACE VIEW curves AS
SELECT date, currency, curve, term, rate, file, sheet, "row", "column"
FROM curve_vintages
WHERE current
QUALIFY dense_rank() OVER (PARTITION BY date, currency, curve ORDER BY edition DESC NULLS LAST, file DESC) = 1;

COMMENT ON VIEW curves IS 'Spot rates from the latest edition that has the date, before any check, preference or correction.';

CREATE OR REPLACE VIEW series AS
SELECT date, currency, series, value, unit, file, sheet, "row", "column"
FROM series_vintages
WHERE current
QUALIFY dense_rank() OVER (PARTITION BY date, currency, series ORDER BY edition DESC NULLS LAST, file DESC) = 1;

COMMENT ON VIEW series IS 'Series likewise, and before any rebasing.';

CREATE OR REPLACE VIEW asset_statements AS
SELECT latest.scheme, stated.date, asset_class, market_value, duration, inflation_duration, interest_hedge, inflation_hedge,
    latest.file, "row", sheet, manager, fund,
    coalesce(of_file.verdict, of_statement.verdict, 'unchecked') AS verdict,
    coalesce(of_file.problem, of_statement.problem) AS problem
FROM (
    SELECT * FROM read_parquet(store_path('tables/assets/*.parquet'), union_by_name = true, hive_partitioning = false)
    UNION ALL BY NAME  -- the tables in a store that an earlier release wrote lack these columns
    SELECT NULL::VARCHAR AS sheet, NULL::VARCHAR AS manager, NULL::VARCHAR AS fund WHERE false
) AS stated
JOIN history.latest_files AS latest ON latest.reading = stated.reading
-- A statement's verdict counts only if it was given on this very reading of the file.
LEFT JOIN history.ingested_statements AS of_file
    ON of_file.scheme = latest.scheme AND of_file.file = latest.file AND of_file.reading = latest.reading
LEFT JOIN history.ingested_statements AS of_statement
    ON of_statement.scheme = of_file.scheme AND of_statement.date = stated.date;

COMMENT ON VIEW asset_statements IS 'Each scheme''s asset statements, with a row for each holding that is counted. A class may have several. A statement that has an error is here too, with the `verdict` `refused`.';
COMMENT ON COLUMN asset_statements.scheme IS 'The scheme''s id';
COMMENT ON COLUMN asset_statements.file IS 'The file''s path in the workspace';
COMMENT ON COLUMN asset_statements."row" IS 'The row, as a spreadsheet numbers it';
COMMENT ON COLUMN asset_statements.verdict IS '`passed`, `warning` or `refused`, for the whole statement; or `unchecked` if this version of the file has not been ingested';
COMMENT ON COLUMN asset_statements.problem IS 'The first error or, if there is none, the first warning';

CREATE OR REPLACE VIEW members AS
SELECT
    scheme,
    date AS extract_date,
    members.* EXCLUDE (reading, tranches, pensions),
    [{'tranche': string_split(tranches, ',')[i], 'pension': pensions[i]} FOR i IN range(1, len(pensions) + 1)] AS pensions,
    file
FROM read_parquet(store_path('tables/members/*.parquet'), union_by_name = true, hive_partitioning = false) AS members
JOIN history.latest_files USING (reading);

COMMENT ON VIEW members IS 'Each extract read, with every column of the `members` input. `pensions` lists `{tranche, pension}` as given. Personal data.';

CREATE OR REPLACE VIEW edges AS
SELECT DISTINCT id AS node, generate_subscripts(input_ids, 1) - 1 AS position, unnest(input_names) AS name, unnest(input_ids) AS input
FROM (SELECT id, input_names, input_ids FROM history.figures UNION ALL SELECT id, input_names, input_ids FROM history.sources);

COMMENT ON VIEW edges IS 'What each figure, current or superseded, was computed from: `input` is called `name` in the formula of `node`.';
