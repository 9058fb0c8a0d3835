CREATE OR REPLACE VIEW runs AS
SELECT
    split_part(run, '-', 1)::BIGINT AS run,
    recorded_at,
    fundline_version,
    calculation_version,
    (SELECT count(*) FROM history.valuations AS own WHERE own.run = runs.run AND published AND scheme <> '') AS published,
    (SELECT count(*) FROM history.valuations AS own WHERE own.run = runs.run AND NOT (published OR withdrawn) AND scheme <> '') AS held_back,
    (SELECT min(date) FROM history.valuations AS own WHERE own.run = runs.run) AS first_month,
    (SELECT max(date) FROM history.valuations AS own WHERE own.run = runs.run) AS last_month
FROM history.runs;

COMMENT ON VIEW runs IS 'Each run that recorded anything, by the number that `diff` takes, with how many scheme-months it published and held back. Times are in UTC.';

CREATE OR REPLACE VIEW sign_offs AS
SELECT nullif(scheme, '') AS scheme, date, signed_by, recorded_at AS signed_at, split_part(run, '-', 1)::BIGINT AS run
FROM history.sign_offs
JOIN history.runs USING (run);

COMMENT ON VIEW sign_offs IS 'Each sign-off. A null `scheme` is the whole month.';

CREATE OR REPLACE VIEW restatements AS
SELECT nullif(scheme, '') AS scheme, date, reason, recorded_at AS restated_at, split_part(run, '-', 1)::BIGINT AS run
FROM history.valuations
JOIN history.runs USING (run)
WHERE reason IS NOT NULL;

COMMENT ON VIEW restatements IS 'Each month of a scheme, or of the firm''s index, that `run --restate` changed.';

CREATE OR REPLACE VIEW erasures AS
SELECT scheme, extracts_before, erased_by, reason, recorded_at AS erased_at, files, months, split_part(run, '-', 1)::BIGINT AS run
FROM history.erasures
JOIN history.runs USING (run);

COMMENT ON VIEW erasures IS 'What each `fundline erase` removed of each scheme, and who asked for it and why. `months` rest on the erased `files`.';
