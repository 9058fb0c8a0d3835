-- A run's files keep the name that a scheme had then, and `present_name` follows any later rename.
-- A batch's files hold its results and all that they rest on, so a node may be in several.
-- `owner` is the scheme of which a figure is a result, and is null for one that is only an input there.
CREATE OR REPLACE VIEW history.figures AS
SELECT * REPLACE (present_name(scheme) AS scheme, present_name(owner) AS owner)
FROM read_parquet(store_path('runs/*/figures/*.parquet'), filename = true, hive_partitioning = false);

CREATE OR REPLACE VIEW history.sources AS
FROM read_parquet(store_path('runs/*/sources/*.parquet'), hive_partitioning = false);

CREATE OR REPLACE VIEW history.findings AS
SELECT * REPLACE (present_name(scheme) AS scheme)
FROM read_parquet(store_path('runs/*/findings.parquet'), hive_partitioning = false);
