-- The name by which a finding can be waived, and the key of the decision that it records.
ALTER TABLE history.findings ADD COLUMN "check" VARCHAR;
ALTER TABLE history.findings ADD COLUMN decision VARCHAR;

-- Tells one market's figures from another's.
ALTER TABLE history.figures ADD COLUMN currency VARCHAR;
