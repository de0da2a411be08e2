CREATE SCHEMA acme;
CREATE EXTENSION IF NOT EXISTS citext WITH SCHEMA public;
CREATE TABLE acme.revgraph_log (
    id bigint NOT NULL,
    at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    revision text NOT NULL,
    message text NOT NULL,
    action text NOT NULL,
    duration_ms bigint,
    run_by text NOT NULL,
    error text
);
ALTER TABLE acme.revgraph_log ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME acme.revgraph_log_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE acme.revgraph_meta (
    format integer NOT NULL,
    tenant boolean DEFAULT true
);
CREATE TABLE acme.revgraph_revisions (
    id text NOT NULL,
    message text NOT NULL,
    checksum text NOT NULL,
    digest text NOT NULL,
    applied_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    duration_ms bigint,
    applied_by text NOT NULL
);
CREATE TABLE acme.revgraph_steps (
    revision text NOT NULL,
    step integer NOT NULL,
    direction text NOT NULL,
    summary text NOT NULL,
    fingerprint text,
    state text NOT NULL,
    data text
);
CREATE TABLE acme.users (
    id integer NOT NULL,
    email public.citext
);
INSERT INTO acme.revgraph_log OVERRIDING SYSTEM VALUE VALUES (1, '2026-12-25 05:25:19.093643+00', 'users', '', 'upgrade', 16, 'deploy@ci as postgres', NULL);
INSERT INTO acme.revgraph_log OVERRIDING SYSTEM VALUE VALUES (2, '2026-12-25 05:25:19.457009+00', 'email', '', 'upgrade', 348, 'deploy@ci as postgres', 'stopped');
INSERT INTO acme.revgraph_meta VALUES (1, true);
INSERT INTO acme.revgraph_revisions VALUES ('users', '', 'ts:GxxJ1KwdMwwjce5z5D3UhY0mGav', 'tjVvbrccI68-2KW3P_jolefitHmA', '2026-12-25 05:25:19.093231+00', 16, 'deploy@ci as postgres');
INSERT INTO acme.revgraph_steps VALUES ('email', 1, 'upgrade', 'CREATE EXTENSION IF NOT EXISTS "citext"', 'TjfYqnHpueIvq8R-3VnFdb2NEZD', 'done', '2:/w9vIgV2YWx1ZUEBbyIHY29tbWFuZCIGU0VMRUNUIghyb3dDb3VudEkAIgRyb3dzQQAkAAAiBmZpZWxkc2EAQAAAewQkAAF7AQ==');
INSERT INTO acme.revgraph_steps VALUES ('email', 2, 'upgrade', 'ALTER TABLE "users" ADD COLUMN "email" citext', '3VnUlsHVbvipAgU8Kx44b4gj2Vh', 'done', '2:/w9vIgV2YWx1ZUEBbyIHY29tbWFuZCIGU0VMRUNUIghyb3dDb3VudEkAIgRyb3dzQQAkAAAiBmZpZWxkc2EAQAAAewQkAAF7AQ==');
INSERT INTO acme.revgraph_steps VALUES ('email', 3, 'upgrade', 'INSERT INTO users VALUES (1, ''Ann@example.com'')', 'gbVegOzA_O9j6VAOMUSEF4v9-Q5', 'done', '2:/w9vIgV2YWx1ZUEBbyIHY29tbWFuZCIGSU5TRVJUIghyb3dDb3VudEkCIgRyb3dzQQAkAAAiBmZpZWxkc0EAJAAAewQkAAF7AQ==');
INSERT INTO acme.revgraph_steps VALUES ('email', 4, 'upgrade', 'UPDATE users SET id = id + 1', 'Md2MMx6F6lOFf1xBYf3RRyZDNyS', 'done', '2:/w9vIgV2YWx1ZUEBbyIHY29tbWFuZCIGVVBEQVRFIghyb3dDb3VudEkCIgRyb3dzQQAkAAAiBmZpZWxkc0EAJAAAewQkAAF7AQ==');
INSERT INTO acme.users VALUES (2, 'Ann@example.com');
SELECT pg_catalog.setval('acme.revgraph_log_id_seq', 2, true);
ALTER TABLE ONLY acme.revgraph_log
    ADD CONSTRAINT revgraph_log_pkey PRIMARY KEY (id);
ALTER TABLE ONLY acme.revgraph_meta
    ADD CONSTRAINT revgraph_meta_pkey PRIMARY KEY (format);
ALTER TABLE ONLY acme.revgraph_revisions
    ADD CONSTRAINT revgraph_revisions_pkey PRIMARY KEY (id);
ALTER TABLE ONLY acme.revgraph_steps
    ADD CONSTRAINT revgraph_steps_pkey PRIMARY KEY (revision, step);
ALTER TABLE ONLY acme.users
    ADD CONSTRAINT users_pkey PRIMARY KEY (id);
