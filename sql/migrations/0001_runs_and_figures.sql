-- The history schema mirrors store/runs and is Fundline's own. Analysts query the marts in main.
-- It is copied on every run, so holds only what is small: the rest stays in Parquet, behind views.
-- Rows are only ever added. A run's name starts with its number, so names sort by age.
CREATE SCHEMA history;

CREATE TABLE history.runs (
    run VARCHAR NOT NULL,
    recorded_at TIMESTAMP NOT NULL,
    fundline_version VARCHAR NOT NULL,
    calculation_version BIGINT NOT NULL
);

CREATE TABLE history.files (
    run VARCHAR NOT NULL,
    file VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    scheme VARCHAR,
    date DATE,
    reading VARCHAR
);

-- The firm's own index has '' for its scheme.
CREATE TABLE history.valuations (
    run VARCHAR NOT NULL,
    scheme VARCHAR NOT NULL,
    date DATE NOT NULL,
    batch VARCHAR NOT NULL, -- names the files that hold its figures and their lineage
    published BOOLEAN NOT NULL,
    withdrawn BOOLEAN NOT NULL, -- the scheme is no longer due in that month
    fingerprint VARCHAR NOT NULL, -- of what came out
    digest VARCHAR, -- of its values and words, without their lineage
    stamp VARCHAR, -- of the scheme's files that went in
    market VARCHAR, -- and of the market data
    name VARCHAR,
    currency VARCHAR,
    basis VARCHAR,
    extract_date DATE,
    statement_date DATE,
    reason VARCHAR -- for a restatement
);

-- '' for the scheme signs off the whole month.
CREATE TABLE history.sign_offs (
    run VARCHAR NOT NULL,
    scheme VARCHAR NOT NULL,
    date DATE NOT NULL,
    signed_by VARCHAR NOT NULL
);

CREATE TABLE history.headlines (
    run VARCHAR NOT NULL,
    scheme VARCHAR NOT NULL,
    date DATE NOT NULL,
    basis VARCHAR,
    measure VARCHAR NOT NULL,
    id VARCHAR NOT NULL,
    value DOUBLE NOT NULL,
    unit VARCHAR NOT NULL,
    currency VARCHAR,
    estimate BOOLEAN NOT NULL
);

CREATE TABLE history.breaches (
    run VARCHAR NOT NULL,
    scheme VARCHAR NOT NULL,
    date DATE NOT NULL,
    "trigger" VARCHAR NOT NULL,
    measure VARCHAR NOT NULL,
    basis VARCHAR,
    part VARCHAR,
    test VARCHAR NOT NULL,
    reading DOUBLE NOT NULL,
    "limit" DOUBLE NOT NULL,
    unit VARCHAR NOT NULL,
    estimate BOOLEAN NOT NULL,
    figure VARCHAR NOT NULL
);
