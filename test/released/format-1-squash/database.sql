CREATE TABLE public.revgraph_log (
    id bigint NOT NULL,
    at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    revision text NOT NULL,
    message text NOT NULL,
    action text NOT NULL,
    duration_ms bigint,
    run_by text NOT NULL,
    error text
);
ALTER TABLE public.revgraph_log ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.revgraph_log_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.revgraph_meta (
    format integer NOT NULL
);
CREATE TABLE public.revgraph_revisions (
    id text NOT NULL,
    message text NOT NULL,
    checksum text NOT NULL,
    digest text NOT NULL,
    applied_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    duration_ms bigint,
    applied_by text NOT NULL
);
CREATE TABLE public.revgraph_steps (
    revision text NOT NULL,
    step integer NOT NULL,
    direction text NOT NULL,
    summary text NOT NULL,
    fingerprint text,
    state text NOT NULL,
    data text
);
CREATE TABLE public.teams (
    id integer NOT NULL,
    name text NOT NULL,
    city text
);
CREATE SEQUENCE public.teams_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.teams_id_seq OWNED BY public.teams.id;
ALTER TABLE ONLY public.teams ALTER COLUMN id SET DEFAULT nextval('public.teams_id_seq'::regclass);
INSERT INTO public.revgraph_log OVERRIDING SYSTEM VALUE VALUES (1, '2026-12-25 02:54:49.311195+01', 'squashed', 'the first three', 'upgrade', 7, 'deploy@host as postgres', NULL);
INSERT INTO public.revgraph_meta VALUES (1);
INSERT INTO public.revgraph_revisions VALUES ('teams', '', 'squashed/ts:zDdXGctBcxz72f-d4D2m7rEtbkQ', 't5idsFos25p9lb_-CYPcsobh_9gH', '2026-12-25 02:54:49.310967+01', 7, 'deploy@host as postgres');
INSERT INTO public.revgraph_revisions VALUES ('rows', '', 'squashed/ts:zDdXGctBcxz72f-d4D2m7rEtbkQ', 't5idsFos25p9lb_-CYPcsobh_9gH', '2026-12-25 02:54:49.311112+01', 7, 'deploy@host as postgres');
INSERT INTO public.revgraph_revisions VALUES ('city', '', 'squashed/ts:zDdXGctBcxz72f-d4D2m7rEtbkQ', 't5idsFos25p9lb_-CYPcsobh_9gH', '2026-12-25 02:54:49.311118+01', 7, 'deploy@host as postgres');
INSERT INTO public.teams VALUES (1, 'red', NULL);
INSERT INTO public.teams VALUES (2, 'blue', NULL);
SELECT pg_catalog.setval('public.revgraph_log_id_seq', 1, true);
SELECT pg_catalog.setval('public.teams_id_seq', 2, true);
ALTER TABLE ONLY public.revgraph_log
    ADD CONSTRAINT revgraph_log_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.revgraph_meta
    ADD CONSTRAINT revgraph_meta_pkey PRIMARY KEY (format);
ALTER TABLE ONLY public.revgraph_revisions
    ADD CONSTRAINT revgraph_revisions_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.revgraph_steps
    ADD CONSTRAINT revgraph_steps_pkey PRIMARY KEY (revision, step);
ALTER TABLE ONLY public.teams
    ADD CONSTRAINT teams_pkey PRIMARY KEY (id);
