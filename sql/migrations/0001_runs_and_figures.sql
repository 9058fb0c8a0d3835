-- The history schema mirrors store/runs and is Fundline's own. Analysts query the marts in main.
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

CREATE TABLE history.valuations (
    run VARCHAR NOT NULL,
    scheme VARCHAR NOT NULL,
    date DATE NOT NULL,
    published BOOLEAN NOT NULL,
    fingerprint VARCHAR NOT NULL,
    extract_date DATE,
    statement_date DATE,
    description VARCHAR
);

CREATE TABLE history.results (
    run VARCHAR NOT NULL,
    scheme VARCHAR NOT NULL,
    date DATE NOT NULL,
    figure VARCHAR NOT NULL
);

CREATE TABLE history.findings (
    run VARCHAR NOT NULL,
    scheme VARCHAR NOT NULL,
    date DATE NOT NULL,
    severity VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    file VARCHAR,
    sheet VARCHAR,
    "column" VARCHAR,
    "rows" BIGINT[] NOT NULL,
    "values" VARCHAR[] NOT NULL,
    count BIGINT NOT NULL,
    problem VARCHAR NOT NULL,
    remedy VARCHAR NOT NULL
);

CREATE TABLE history.figures (
    run VARCHAR NOT NULL,
    id VARCHAR NOT NULL,
    scheme VARCHAR,
    date DATE NOT NULL,
    basis VARCHAR,
    measure VARCHAR NOT NULL,
    part VARCHAR,
    value DOUBLE NOT NULL,
    unit VARCHAR NOT NULL,
    estimate BOOLEAN NOT NULL,
    formula VARCHAR NOT NULL
);

CREATE TABLE history.sources (
    run VARCHAR NOT NULL,
    id VARCHAR NOT NULL,
    label VARCHAR NOT NULL,
    value VARCHAR,
    file VARCHAR,
    sha256 VARCHAR,
    location VARCHAR,
    cells VARCHAR
);
