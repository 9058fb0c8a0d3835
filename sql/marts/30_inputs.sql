-- These read the store's Parquet files, which keeps the database small. store_path() locates them.

-- Each run lists the whole market folder, and the files that it read for its own schemes.
CREATE OR REPLACE VIEW history.current_files AS
SELECT * FROM history.files
QUALIFY run = max(run) OVER (PARTITION BY scheme, date);

CREATE OR REPLACE VIEW files AS
SELECT file, sha256, scheme FROM history.current_files;

COMMENT ON VIEW files IS 'The input files last read. Each is archived as `store/archive/SHA256`.';

CREATE OR REPLACE VIEW curves AS
SELECT observed.date, currency, curve, term, rate, file, sheet, "row", "column"
FROM read_parquet(store_path('tables/curves/*.parquet')) AS observed
JOIN history.current_files USING (reading)
QUALIFY dense_rank() OVER (PARTITION BY observed.date, currency, curve ORDER BY edition DESC NULLS LAST, file) = 1;

COMMENT ON VIEW curves IS 'Spot rates as read, from the latest edition that has the date, plausible or not.';

CREATE OR REPLACE VIEW series AS
SELECT observed.date, series, value, file, sheet, "row", "column"
FROM read_parquet(store_path('tables/series/*.parquet')) AS observed
JOIN history.current_files USING (reading)
QUALIFY dense_rank() OVER (PARTITION BY observed.date, series ORDER BY edition DESC NULLS LAST, file) = 1;

COMMENT ON VIEW series IS 'Series likewise, under their names before any mapping in `fundline.toml`.';

CREATE OR REPLACE VIEW asset_statements AS
SELECT scheme, stated.date, asset_class, market_value, file, "row"
FROM read_parquet(store_path('tables/assets/*.parquet')) AS stated
JOIN history.current_files USING (reading);

COMMENT ON VIEW asset_statements IS 'Each scheme''s asset statements.';

CREATE OR REPLACE VIEW members AS
SELECT scheme, date AS extract_date, members.* EXCLUDE (reading), file
FROM read_parquet(store_path('tables/members/*.parquet'), union_by_name = true) AS members
JOIN history.current_files USING (reading);

COMMENT ON VIEW members IS 'Each extract read, with every column of the `members` input. `pensions` lists `{tranche, pension}` as given. Personal data.';

CREATE OR REPLACE VIEW edges AS
SELECT node, position, name, input
FROM read_parquet(store_path('runs/*/edges.parquet'));

COMMENT ON VIEW edges IS 'What each figure, current or superseded, was computed from: `input` is called `name` in the formula of `node`.';
