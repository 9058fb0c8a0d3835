-- These marts are filled by the ingesting steps, before there is any figure. So is `asset_statements`.
CREATE OR REPLACE VIEW gilt_curves AS FROM history.ingested_gilt_curves;

COMMENT ON VIEW gilt_curves IS
'Each month''s spot rates as valuations get them: after preference, corrections and checks. It has any other curve too.';
COMMENT ON COLUMN gilt_curves.date IS 'The month''s last day';
COMMENT ON COLUMN gilt_curves.observed_on IS 'The day of the month''s last observation';
COMMENT ON COLUMN gilt_curves.currency IS 'The three-letter code of the market''s currency';
COMMENT ON COLUMN gilt_curves.curve IS '`nominal`, `real` or `inflation` for a government curve, or another curve''s own name';
COMMENT ON COLUMN gilt_curves.term IS 'Term to maturity, in years';
COMMENT ON COLUMN gilt_curves.rate IS 'Spot rate, as a continuously compounded decimal; null if refused';
COMMENT ON COLUMN gilt_curves.verdict IS '`passed`, `warning` or `refused`';
COMMENT ON COLUMN gilt_curves.problem IS 'The first error or, if there is none, the first warning';
COMMENT ON COLUMN gilt_curves.file IS 'The path in the workspace of the file that was believed';
COMMENT ON COLUMN gilt_curves.sheet IS 'The worksheet, in a workbook';
COMMENT ON COLUMN gilt_curves."row" IS 'The row, as a spreadsheet numbers it';
COMMENT ON COLUMN gilt_curves."column" IS 'The column in the file';

CREATE OR REPLACE VIEW index_yields_and_dividends AS FROM history.ingested_index_yields_and_dividends;

COMMENT ON VIEW index_yields_and_dividends IS
'Each month''s total-return indices, dividend yield and bond yields as valuations get them: after mapping, preference, rebasing, corrections and checks.';
COMMENT ON COLUMN index_yields_and_dividends.date IS 'The month''s last day';
COMMENT ON COLUMN index_yields_and_dividends.observed_on IS 'The day of the month''s last observation';
COMMENT ON COLUMN index_yields_and_dividends.currency IS 'The three-letter code of the market''s currency';
COMMENT ON COLUMN index_yields_and_dividends.series IS 'Fundline''s name for the series, such as `equity_dividend_yield`';
COMMENT ON COLUMN index_yields_and_dividends.value IS 'An index level, or a yield as a decimal; null if refused';
COMMENT ON COLUMN index_yields_and_dividends.verdict IS '`passed`, `warning` or `refused`';
COMMENT ON COLUMN index_yields_and_dividends.problem IS 'The first error or, if there is none, the first warning';
COMMENT ON COLUMN index_yields_and_dividends.file IS 'The path in the workspace of the file that was believed';
COMMENT ON COLUMN index_yields_and_dividends.sheet IS 'The worksheet, in a workbook';
COMMENT ON COLUMN index_yields_and_dividends."row" IS 'The row, as a spreadsheet numbers it';
COMMENT ON COLUMN index_yields_and_dividends."column" IS 'The column in the file';

CREATE OR REPLACE VIEW prices AS FROM history.ingested_prices;

COMMENT ON VIEW prices IS
'Each month''s indices of prices and earnings, and the rates in the UK''s orders, as valuations get them: after mapping, preference, rebasing, corrections and checks.';
COMMENT ON COLUMN prices.date IS 'The month''s last day';
COMMENT ON COLUMN prices.observed_on IS 'The day of the month''s last observation';
COMMENT ON COLUMN prices.currency IS 'The three-letter code of the market''s currency';
COMMENT ON COLUMN prices.series IS 'Fundline''s name for the series, such as `rpi`';
COMMENT ON COLUMN prices.value IS 'An index level, or an order''s rate as a decimal; null if refused';
COMMENT ON COLUMN prices.verdict IS '`passed`, `warning` or `refused`';
COMMENT ON COLUMN prices.problem IS 'The first error or, if there is none, the first warning';
COMMENT ON COLUMN prices.file IS 'The path in the workspace of the file that was believed';
COMMENT ON COLUMN prices.sheet IS 'The worksheet, in a workbook';
COMMENT ON COLUMN prices."row" IS 'The row, as a spreadsheet numbers it';
COMMENT ON COLUMN prices."column" IS 'The column in the file';

CREATE OR REPLACE VIEW extracts AS
SELECT scheme, date AS extract_date, file, sha256, verdict, problem FROM history.ingested_extracts;

COMMENT ON VIEW extracts IS 'Each file of members or of projected cash flows, with what the checks made of its extract.';
COMMENT ON COLUMN extracts.scheme IS 'The scheme''s id';
COMMENT ON COLUMN extracts.extract_date IS 'The extract''s date';
COMMENT ON COLUMN extracts.file IS 'The file''s path in the workspace';
COMMENT ON COLUMN extracts.sha256 IS 'The file''s checksum';
COMMENT ON COLUMN extracts.verdict IS '`passed`, `warning` or `refused`; or `unchecked` if no month that uses the extract has been ingested since it or its settings changed';
COMMENT ON COLUMN extracts.problem IS 'The first error or, if there is none, the first warning';

CREATE OR REPLACE VIEW membership_extracts AS
SELECT
    scheme,
    date AS extract_date,
    members.* EXCLUDE (reading, tranches, pensions),
    [{'tranche': string_split(tranches, ',')[i], 'pension': pensions[i]} FOR i IN range(1, len(pensions) + 1)] AS pensions,
    file,
    verdict
FROM read_parquet(store_path('tables/members/*.parquet'), union_by_name = true, hive_partitioning = false) AS members
JOIN history.ingested_extracts USING (reading)
WHERE verdict IN ('passed', 'warning');

COMMENT ON VIEW membership_extracts IS
'The members of each extract that has no error, after corrections and exclusions, with every column of the `members` input. `extracts` says why any is absent. Personal data.';
COMMENT ON COLUMN membership_extracts.scheme IS 'The scheme''s id';
COMMENT ON COLUMN membership_extracts.extract_date IS 'The extract''s date';
COMMENT ON COLUMN membership_extracts."row" IS 'The member''s row in the file, as a spreadsheet numbers it';
COMMENT ON COLUMN membership_extracts.pensions IS 'A list of `{tranche, pension}`, with the yearly amounts as given';
COMMENT ON COLUMN membership_extracts.file IS 'The file''s path in the workspace';
COMMENT ON COLUMN membership_extracts.verdict IS '`passed`, or `warning` if the extract as a whole has one';
