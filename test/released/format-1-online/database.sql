-- What a run left when it was killed while it filled the shadow of items.id.
CREATE FUNCTION public.revgraph_9b0e608bd339() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET xmloption TO 'content'
    SET array_nulls TO 'on'
    SET lc_monetary TO 'C'
    SET search_path TO 'public', '$user', 'public', 'pg_temp'
    SET bytea_output TO 'hex'
    SET "IntervalStyle" TO 'postgres'
    SET extra_float_digits TO '1'
    SET standard_conforming_strings TO 'on'
    AS $$
#variable_conflict use_column
BEGIN
NEW."revgraph_9b0e608bd339" := (SELECT ((id::integer)::bigint
) FROM (SELECT NEW.*) "items");
RETURN NEW;
END
$$;
CREATE TABLE public.items (
    id integer NOT NULL,
    parent integer,
    revgraph_9b0e608bd339 bigint,
    CONSTRAINT positive CHECK ((id > 0))
);
CREATE SEQUENCE public.items_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.items_id_seq OWNED BY public.items.id;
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
CREATE VIEW public.roots AS
 SELECT items.id
   FROM public.items
  WHERE (items.parent IS NULL);
ALTER TABLE ONLY public.items ALTER COLUMN id SET DEFAULT nextval('public.items_id_seq'::regclass);
INSERT INTO public.items VALUES (1, NULL, 1);
INSERT INTO public.items VALUES (2, 1, 2);
INSERT INTO public.revgraph_meta VALUES (1);
INSERT INTO public.revgraph_steps VALUES ('stopped', 1, 'upgrade', 'ALTER TABLE "items" ADD CONSTRAINT "positive" CHECK (id > 0)', 'pQTWf3eT2uhRk5ASFl7a5NzsdXh', 'done', '2:/w9vIgV2YWx1ZW8iB2ZvcndhcmRBACQAAHsBewE=');
INSERT INTO public.revgraph_steps VALUES ('stopped', 2, 'upgrade', 'set aside what depends on "items"."id"; ALTER TABLE "items" ALTER COLUMN "id" TYPE bigint; put back what depends on "items"."id"', 'zuHqT3u_fi5H1TtcSQJ6nmld-c8', 'partial', '2:/w9vIgV2YWx1ZW8iC2ZpbmdlcnByaW50Ihtqb0VHS1l5Vk5FYmJ6OG50S1NGS1NEODFsSEgiBWZhY3RzbyIGc2hhZG93byIDZml0MCIEa2V5c0EBbyIEbmFtZSIRaXRlbXNfcGFyZW50X2ZrZXkiBWxhYmVsIjJ0YWJsZSBjb25zdHJhaW50IGl0ZW1zX3BhcmVudF9ma2V5IG9uIHB1YmxpYy5pdGVtcyIFdGFibGVvIgRuYW1lIgVpdGVtcyIGc2NoZW1hIgZwdWJsaWN7AnsDJAABIgR0eXBlIgZiaWdpbnQiBXBhcnRzQQJvIgRraW5kIgpwcmltYXJ5S2V5IgRuYW1lIgppdGVtc19wa2V5IgVsYWJlbCIrdGFibGUgY29uc3RyYWludCBpdGVtc19wa2V5IG9uIHB1YmxpYy5pdGVtcyIHc3RhbmRJbiIXcmV2Z3JhcGhfOWIwZTYwOGJkMzM5XzAiCGlzVW5pcXVlVCIKZGVmaW5pdGlvbiIjVVNJTkcgYnRyZWUgKHJldmdyYXBoXzliMGU2MDhiZDMzOSl7Bm8iBGtpbmQiBWNoZWNrIgRuYW1lIghwb3NpdGl2ZSIFbGFiZWwiKXRhYmxlIGNvbnN0cmFpbnQgcG9zaXRpdmUgb24gcHVibGljLml0ZW1zIgdzdGFuZEluIhdyZXZncmFwaF85YjBlNjA4YmQzMzlfMSIIaXNVbmlxdWVGIgpkZWZpbml0aW9uIiNDSEVDSyAoKHJldmdyYXBoXzliMGU2MDhiZDMzOSA+IDApKXsGJAACIgVzdGF0ZSIgMmMwYTBiOGZiOGZhODQ2MGYxZGU3NDdhOWIwNjhhMDciBXZhbHVlIhYoaWQ6OmludGVnZXIpOjpiaWdpbnQKIgdkZWZhdWx0IiFuZXh0dmFsKCdpdGVtc19pZF9zZXEnOjpyZWdjbGFzcykiCGlkZW50aXR5IgxwdWJsaWMuaXRlbXMiCHNldHRpbmdzbyIIVGltZVpvbmUiA1VUQyIJRGF0ZVN0eWxlIghJU08sIE1EWSIJeG1sb3B0aW9uIgdjb250ZW50IgthcnJheV9udWxscyICb24iC2xjX21vbmV0YXJ5IgFDIgtzZWFyY2hfcGF0aCIXcHVibGljLCAiJHVzZXIiLCBwdWJsaWMiDGJ5dGVhX291dHB1dCIDaGV4Ig1JbnRlcnZhbFN0eWxlIghwb3N0Z3JlcyISZXh0cmFfZmxvYXRfZGlnaXRzIgExIhtzdGFuZGFyZF9jb25mb3JtaW5nX3N0cmluZ3MiAm9uewoiCmlzUmVxdWlyZWRUIgtub3ROdWxsTmFtZTAiDHRha2VzRGVmYXVsdEYiDWlzVHlwZUNoZWNrZWRGIgV0YWJsZW8iBnNjaGVtYSIGcHVibGljIgRuYW1lIgVpdGVtc3sCew57ASIFc3RhZ2UiBGZpbGwiB2xlYXZpbmdvIgV0YWJsZV4LIgpzdGF0ZW1lbnRzQQMiQ0RST1AgVFJJR0dFUiBJRiBFWElTVFMgIn5yZXZncmFwaF85YjBlNjA4YmQzMzkiIE9OICJwdWJsaWMiLiJpdGVtcyIiOkRST1AgRlVOQ1RJT04gSUYgRVhJU1RTICJwdWJsaWMiLiJyZXZncmFwaF85YjBlNjA4YmQzMzkiKCkiVEFMVEVSIFRBQkxFIElGIEVYSVNUUyAicHVibGljIi4iaXRlbXMiIERST1AgQ09MVU1OIElGIEVYSVNUUyAicmV2Z3JhcGhfOWIwZTYwOGJkMzM5IiQAA3sCIglpc0RlY2lkZWRGIgdmb3J3YXJkQQAkAAAiBmN1cnNvcm8iBGxlYWZJmqMFIgRmaWxlSZqjBSIEcGFnZUkCIgNlbmRJAiIEZG9uZUkEewV7B3sB');
SELECT pg_catalog.setval('public.items_id_seq', 2, true);
SELECT pg_catalog.setval('public.revgraph_log_id_seq', 1, false);
ALTER TABLE ONLY public.items
    ADD CONSTRAINT items_pkey PRIMARY KEY (id);
ALTER TABLE public.items
    ADD CONSTRAINT revgraph_9b0e608bd339 CHECK ((revgraph_9b0e608bd339 IS NOT NULL)) NOT VALID;
ALTER TABLE ONLY public.revgraph_log
    ADD CONSTRAINT revgraph_log_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.revgraph_meta
    ADD CONSTRAINT revgraph_meta_pkey PRIMARY KEY (format);
ALTER TABLE ONLY public.revgraph_revisions
    ADD CONSTRAINT revgraph_revisions_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.revgraph_steps
    ADD CONSTRAINT revgraph_steps_pkey PRIMARY KEY (revision, step);
CREATE TRIGGER "~revgraph_9b0e608bd339" BEFORE INSERT OR UPDATE ON public.items FOR EACH ROW WHEN ((current_setting('revgraph.is_filling'::text, true) IS DISTINCT FROM 'on'::text)) EXECUTE FUNCTION public.revgraph_9b0e608bd339();
ALTER TABLE public.items ENABLE ALWAYS TRIGGER "~revgraph_9b0e608bd339";
ALTER TABLE ONLY public.items
    ADD CONSTRAINT items_parent_fkey FOREIGN KEY (parent) REFERENCES public.items(id);
REVOKE ALL ON FUNCTION public.revgraph_9b0e608bd339() FROM PUBLIC;
