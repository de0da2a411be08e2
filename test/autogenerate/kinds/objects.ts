import { table } from "../../support/entities";

const t = table("t", { a: "integer", name: { type: "varchar", length: 20, nullable: true } });
const SEED = "INSERT INTO t VALUES (1, 10, 'x'), (2, 20, 'y')";
export const triggerFunction = (name, body = "") =>
  `CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body} RETURN NEW; END $$`;
const [F, G] = [triggerFunction("f"), triggerFunction("g")];

/** For each kind: what it needs, what follows COMMENT ON, a definition, that in other words, and others that differ. */
const KINDS = {
  function: {
    on: "FUNCTION add(int, int)",
    first:
      "CREATE FUNCTION add(a integer, b integer DEFAULT 1) RETURNS integer LANGUAGE sql IMMUTABLE AS $$ SELECT a + b $$",
    same: `create or replace function public."add"(IN a int4, b int = 1) returns int immutable called on null input cost 100
      as 'select\n\ta+b' language SQL`,
    others: [
      "CREATE FUNCTION add(a integer, b integer DEFAULT 1) RETURNS integer LANGUAGE sql IMMUTABLE AS $$ SELECT a - b $$",
      "CREATE FUNCTION add(a integer, b integer DEFAULT 1) RETURNS integer LANGUAGE sql IMMUTABLE AS $$ SELECT a + b /* why */ $$",
      "CREATE FUNCTION add(a integer, b integer DEFAULT 2) RETURNS integer LANGUAGE sql IMMUTABLE AS $$ SELECT a + b $$",
      "CREATE FUNCTION add(a integer, b integer DEFAULT 1) RETURNS integer LANGUAGE sql IMMUTABLE SECURITY DEFINER SET search_path = '' AS $$ SELECT a + b $$",
      "CREATE FUNCTION add(x integer, y integer) RETURNS bigint LANGUAGE sql IMMUTABLE AS $$ SELECT x + y $$",
      "CREATE FUNCTION add(a integer, b integer, c text) RETURNS integer LANGUAGE sql AS $$ SELECT a + b $$",
    ],
  },
  "function with a string": {
    first: "CREATE FUNCTION s(id t.id%TYPE, OUT said text) LANGUAGE plpgsql AS $$ BEGIN said := 'a  `${b}\\ é'; END $$",
    same: "CREATE FUNCTION s(id int, OUT said text) LANGUAGE plpgsql AS $x$\r\nbegin\r\n  said := 'a  `${b}\\ é';\r\nend\r\n$x$",
    others: [
      "CREATE FUNCTION s(id t.id%TYPE, OUT said text) LANGUAGE plpgsql AS $$ BEGIN said := 'a `${b}\\ é'; END $$",
    ],
  },
  "function that the server parses": {
    first:
      "CREATE FUNCTION n(low int) RETURNS bigint BEGIN ATOMIC SELECT count(*) FROM t WHERE a BETWEEN low AND 99 AND name IN ('x', 'y'); END",
    same: "CREATE FUNCTION n(low int) RETURNS bigint LANGUAGE sql BEGIN ATOMIC SELECT count(*) FROM public.t WHERE t.a BETWEEN n.low AND 99 AND (name IN ('x', 'y')); END",
    others: ["CREATE FUNCTION n(low int) RETURNS bigint BEGIN ATOMIC SELECT count(*) FROM t WHERE a > low; END"],
  },
  procedure: {
    on: "PROCEDURE wipe",
    first: "CREATE PROCEDURE wipe(INOUT n int) LANGUAGE plpgsql AS $$ BEGIN n := 0; END $$",
    same: "create procedure wipe(n inout integer) as 'BEGIN n := 0; END' language plpgsql",
    others: [
      "CREATE PROCEDURE wipe(INOUT n int) LANGUAGE plpgsql AS $$ BEGIN n := 1; END $$",
      "CREATE FUNCTION wipe(INOUT n int) LANGUAGE plpgsql AS $$ BEGIN n := 0; END $$",
    ],
  },
  trigger: {
    needs: [F, G],
    on: "TRIGGER x ON t",
    first:
      "CREATE TRIGGER x BEFORE INSERT OR UPDATE OF a, name ON t FOR EACH ROW WHEN (NEW.name IN ('x', 'y')) EXECUTE FUNCTION f(1)",
    same: "create trigger x before update of name, a or insert on public.t for row when ((new.name in ('x','y'))) execute procedure public.f('1')",
    others: [
      "CREATE TRIGGER x BEFORE INSERT OR UPDATE OF a, name ON t FOR EACH ROW WHEN (NEW.name IN ('x', 'z')) EXECUTE FUNCTION f(1)",
      "CREATE TRIGGER x BEFORE INSERT OR UPDATE OF a, name ON t FOR EACH ROW WHEN (NEW.name IN ('x', 'y')) EXECUTE FUNCTION g(1)",
      "CREATE TRIGGER x BEFORE INSERT OR UPDATE OF a, name ON t FOR EACH ROW WHEN (NEW.name IN ('x', 'y')) EXECUTE FUNCTION f(2)",
      "CREATE TRIGGER x AFTER INSERT OR UPDATE OF a, name ON t FOR EACH ROW WHEN (NEW.name IN ('x', 'y')) EXECUTE FUNCTION f(1)",
      "CREATE CONSTRAINT TRIGGER x AFTER DELETE ON t DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION f()",
      "CREATE TRIGGER x AFTER UPDATE ON t REFERENCING NEW TABLE AS n OLD TABLE AS o EXECUTE FUNCTION f()",
    ],
  },
  policy: {
    on: "POLICY p ON t",
    first: "CREATE POLICY p ON t USING (EXISTS (SELECT FROM t other WHERE other.id = t.a) OR name = 'x')",
    same: "create policy p on public.t as permissive for all to public using ((exists (select from t as other where other.id = t.a)) or t.name = 'x'::text)",
    others: [
      "CREATE POLICY p ON t USING (EXISTS (SELECT FROM t other WHERE other.id = other.a) OR name = 'x')",
      "CREATE POLICY p ON t AS RESTRICTIVE USING (EXISTS (SELECT FROM t other WHERE other.id = t.a) OR name = 'x')",
      "CREATE POLICY p ON t FOR SELECT USING (EXISTS (SELECT FROM t other WHERE other.id = t.a) OR name = 'x')",
      "CREATE POLICY p ON t TO pg_monitor USING (EXISTS (SELECT FROM t other WHERE other.id = t.a) OR name = 'x')",
      "CREATE POLICY p ON t USING (EXISTS (SELECT FROM t other WHERE other.id = t.a) OR name = 'x') WITH CHECK (true)",
    ],
  },
  "row security": {
    needs: ["CREATE POLICY p ON t USING (true)"],
    first: "ALTER TABLE t ENABLE ROW LEVEL SECURITY",
    same: "alter table only public.t enable row level security, no force row level security",
    others: [
      "ALTER TABLE t ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY",
      "ALTER TABLE t DISABLE ROW LEVEL SECURITY",
    ],
  },
  index: {
    on: "INDEX i",
    first: "CREATE INDEX i ON t (lower(name), a DESC) WHERE name IN ('x', 'y')",
    same: "create index concurrently if not exists i on public.t using btree ((lower(name::text)) text_ops asc nulls last, a desc nulls first) where (name in ('x', 'y'))",
    others: [
      "CREATE UNIQUE INDEX i ON t (lower(name), a DESC) WHERE name IN ('x', 'y')",
      "CREATE INDEX i ON t (lower(name) text_pattern_ops, a DESC) WHERE name IN ('x', 'y')",
      "CREATE INDEX i ON t (lower(name), a) WHERE name IN ('x', 'y')",
      "CREATE INDEX i ON t (lower(name), a DESC) INCLUDE (id) WITH (fillfactor = 70) WHERE name IN ('x', 'y')",
      "CREATE INDEX i ON t USING gin (to_tsvector('simple', name))",
      "CREATE INDEX i ON t (a)",
    ],
  },
  view: {
    on: "COLUMN v.a",
    first: "CREATE VIEW v WITH (security_barrier) AS SELECT id, a FROM t WHERE a > 10 UNION SELECT 0, NULL",
    same: "create or replace view public.v (id, a) with (security_barrier = true) as select t.id, t.a from t where (a > 10) union select 0, null",
    others: [
      "CREATE VIEW v AS SELECT id, a FROM t WHERE a > 10 UNION SELECT 0, NULL",
      "CREATE VIEW v AS SELECT id, a, name FROM t WHERE a > 0 WITH LOCAL CHECK OPTION",
      "CREATE VIEW v AS SELECT name FROM t",
      "CREATE MATERIALIZED VIEW v AS SELECT id, a FROM t",
    ],
  },
  "materialized view": {
    on: "MATERIALIZED VIEW m",
    first: "CREATE MATERIALIZED VIEW m WITH (fillfactor = 70) AS SELECT id, a FROM t",
    same: "create materialized view if not exists m (id, a) with (fillfactor = '70') as select t.id, a as b from t with data",
    others: [
      "CREATE MATERIALIZED VIEW m AS SELECT id, a FROM t",
      "CREATE MATERIALIZED VIEW m WITH (fillfactor = 70) AS SELECT id, a + 1 AS a FROM t",
    ],
  },
  sequence: {
    on: "SEQUENCE s",
    first: "CREATE SEQUENCE s START 100 CACHE 2",
    same: "create sequence if not exists s as bigint increment by 1 no maxvalue start with 100 cache 2 no cycle",
    others: ["CREATE SEQUENCE s", "CREATE SEQUENCE s AS integer INCREMENT 5 MINVALUE 10 MAXVALUE 5000 CYCLE"],
  },
  domain: {
    on: "DOMAIN d",
    first:
      "CREATE DOMAIN d AS varchar(9) DEFAULT 'a' CHECK (VALUE IN ('a', 'b')) CONSTRAINT short CHECK (length(VALUE) < 5)",
    same: "create domain d character varying(9) constraint short check (length(value::text) < 5) check (value in ('a', 'b')) default 'a'::varchar null",
    others: [
      "CREATE DOMAIN d AS varchar(9) NOT NULL CHECK (VALUE IN ('a', 'c')) CONSTRAINT brief CHECK (length(VALUE) < 5)",
      "CREATE DOMAIN d AS text",
    ],
  },
  "composite type": {
    on: "COLUMN c.x",
    first: "CREATE TYPE c AS (x integer, y text)",
    same: "create type public.c as (x int4, y pg_catalog.text)",
    others: [
      "CREATE TYPE c AS (x integer, y text, z date)",
      "CREATE TYPE c AS (y text, x bigint)",
      "CREATE TYPE c AS (y text)",
    ],
  },
  extension: {
    needsRights: true,
    first: "CREATE EXTENSION pg_trgm",
    same: "create extension if not exists pg_trgm with schema public",
    others: [],
  },
};

const withoutLayout = (fact) => fact.toLowerCase().replace("name, a", "a, name").replace(/\s/g, "");

export const objectCases = [
  ...Object.entries(KINDS).flatMap(([kind, { needs = [], on, first, same, others, ...more }]) => {
    const change = (what, before, after, also = {}) => ({
      name: `object: ${kind}, ${what}`,
      before: [t, ...needs, ...before],
      after: [t, ...needs, ...after],
      seed: SEED,
      ...more,
      ...also,
    });
    const commented = (text) => (on ? [first, `COMMENT ON ${on} IS '${text}'`] : [first]);
    return [
      change("created", [], commented("it''s")),
      change("dropped", commented("old"), []),
      change("in other words", [first], [same], { isUnchanged: true, normalize: withoutLayout }),
      ...others.map((other, index) => change(`changed in way ${index + 1}`, commented("old"), [other])),
      ...(on ? [change("with another comment", commented("old"), commented("new"), { omits: ["CREATE"] })] : []),
    ];
  }),
  {
    name: "object: extension, moved and updated",
    needsRights: true,
    before: [t, "CREATE EXTENSION pg_trgm VERSION '1.4'"],
    after: [t, "CREATE EXTENSION pg_trgm SCHEMA tools VERSION '1.5'"],
    verify:
      "SELECT (extversion, extnamespace::regnamespace::text) = ('1.5', 'tools') FROM pg_extension WHERE extname = 'pg_trgm'",
  },
];
