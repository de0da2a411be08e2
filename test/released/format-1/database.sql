CREATE TABLE public.players (
    id integer NOT NULL,
    name character varying(80) NOT NULL,
    joined_at timestamp with time zone DEFAULT now() NOT NULL,
    team_id integer NOT NULL
);
CREATE SEQUENCE public.players_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.players_id_seq OWNED BY public.players.id;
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
    name text NOT NULL
);
CREATE SEQUENCE public.teams_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.teams_id_seq OWNED BY public.teams.id;
ALTER TABLE ONLY public.players ALTER COLUMN id SET DEFAULT nextval('public.players_id_seq'::regclass);
ALTER TABLE ONLY public.teams ALTER COLUMN id SET DEFAULT nextval('public.teams_id_seq'::regclass);
INSERT INTO public.revgraph_log OVERRIDING SYSTEM VALUE VALUES (1, '2026-12-19 20:22:28.792931+00', 'fe52360f7c85', 'create players', 'upgrade', 17, 'deploy@host as postgres', NULL);
INSERT INTO public.revgraph_log OVERRIDING SYSTEM VALUE VALUES (2, '2026-12-19 20:22:28.821061+00', '81b9679b80fa', 'move teams to their own table', 'upgrade', 29, 'deploy@host as postgres', NULL);
INSERT INTO public.revgraph_log OVERRIDING SYSTEM VALUE VALUES (3, '2026-12-19 20:22:28.977875+00', 'unfinished', '', 'upgrade', 151, 'deploy@host as postgres', 'op.backfill: the row of teams with (id) = (2): stopped');
INSERT INTO public.revgraph_meta VALUES (1);
INSERT INTO public.revgraph_revisions VALUES ('fe52360f7c85', 'create players', 'ts:Y0fTOome-R3Mevpv6IiVP2f2hEU', 'teHF1hzm64S8mnnojhAt61WC73Bp', '2026-12-19 20:22:28.793184+00', 17, 'deploy@host as postgres');
INSERT INTO public.revgraph_revisions VALUES ('81b9679b80fa', 'move teams to their own table', 'ts:6NItxWwKqeU4w9SlNWmDmvQ13Jl', 'tp9WtcXkQkZcDwbY1VUfrFPmZIiW', '2026-12-19 20:22:28.821087+00', 29, 'deploy@host as postgres');
INSERT INTO public.revgraph_steps VALUES ('unfinished', 1, 'upgrade', 'SELECT ''2020-01-01T00:00:00Z''::timestamptz AS at', 'RjUiqO3_L4iEPPauk5kl-Np0ZfG', 'done', '/w9BAW8iB2NvbW1hbmQiBlNFTEVDVCIIcm93Q291bnRJAiIEcm93c0EBbyICYXREAACAbub1dkJ7ASQAAXsDJAAB');
INSERT INTO public.revgraph_steps VALUES ('unfinished', 2, 'upgrade', 'bulkInsert into teams', 'MpjC29ebUXF3xtwaWKvVeDiQhC6', 'done', '/w9hAEAAAA==');
INSERT INTO public.revgraph_steps VALUES ('unfinished', 3, 'upgrade', 'INSERT INTO teams (name) VALUES ($1)', '795ho7z-5ys7ptebMyAvnZWN0oJ', 'done', '/w9BAW8iB2NvbW1hbmQiBklOU0VSVCIIcm93Q291bnRJAiIEcm93c0EAJAAAewMkAAE=');
INSERT INTO public.revgraph_steps VALUES ('unfinished', 4, 'upgrade', 'backfill of teams', 'xH4zB6stLdDpSd0fZx3wWkAFO9m', 'partial', '/w9vIgVhZnRlcmEBSQAiATFAAQEiBGRvbmVJAnsC');
INSERT INTO public.teams VALUES (2, 'b');
INSERT INTO public.teams VALUES (3, 'c');
INSERT INTO public.teams VALUES (1, 'a2020');
SELECT pg_catalog.setval('public.players_id_seq', 1, false);
SELECT pg_catalog.setval('public.revgraph_log_id_seq', 3, true);
SELECT pg_catalog.setval('public.teams_id_seq', 3, true);
ALTER TABLE ONLY public.teams
    ADD CONSTRAINT "PK_7e5523774a38b08a6236d322403" PRIMARY KEY (id);
ALTER TABLE ONLY public.players
    ADD CONSTRAINT "PK_de22b8fdeee0c33ab55ae71da3b" PRIMARY KEY (id);
ALTER TABLE ONLY public.teams
    ADD CONSTRAINT "UQ_48c0c32e6247a2de155baeaf980" UNIQUE (name);
ALTER TABLE ONLY public.revgraph_log
    ADD CONSTRAINT revgraph_log_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.revgraph_meta
    ADD CONSTRAINT revgraph_meta_pkey PRIMARY KEY (format);
ALTER TABLE ONLY public.revgraph_revisions
    ADD CONSTRAINT revgraph_revisions_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.revgraph_steps
    ADD CONSTRAINT revgraph_steps_pkey PRIMARY KEY (revision, step);
ALTER TABLE ONLY public.players
    ADD CONSTRAINT "FK_ce457a554d63e92f4627d6c5763" FOREIGN KEY (team_id) REFERENCES public.teams(id);
