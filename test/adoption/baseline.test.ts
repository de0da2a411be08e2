import { serverDatabase, serverUrl, withRights } from "../support/database";
import { failure, newProject, typeCheck } from "../support/project";
import { schemaDump } from "../support/schema-dump";

const EXPRESSIBLE = `CREATE EXTENSION citext; CREATE TYPE mood AS ENUM ('a', 'b');
  CREATE TABLE a (id serial PRIMARY KEY, m mood[] DEFAULT '{a}', name citext UNIQUE, kind varchar(3) CHECK (kind IN ('x', 'y')), b_id bigint);
  CREATE TABLE b (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, a_id int REFERENCES a ON DELETE CASCADE, twice int GENERATED ALWAYS AS (a_id * 2) STORED);
  ALTER TABLE a ADD FOREIGN KEY (b_id) REFERENCES b NOT VALID; CREATE INDEX ON a (lower(kind) DESC); COMMENT ON TABLE a IS 'it''s';
  CREATE VIEW w AS SELECT id FROM a; CREATE MATERIALIZED VIEW v AS TABLE w; CREATE UNIQUE INDEX ON v (id)`;

withRights(
  "writes a revision that builds the same schema, stamps it, and names what it could not express",
  async () => {
    const [existing, expected, rebuilt] = [await serverDatabase(), await serverDatabase(), await serverDatabase()];
    await expected.query(EXPRESSIBLE);
    await existing.query(`${EXPRESSIBLE}; INSERT INTO a DEFAULT VALUES; CREATE SCHEMA other; CREATE TABLE other.t (); CREATE TABLE migrations (id serial PRIMARY KEY);
    CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END'; CREATE TRIGGER touched BEFORE UPDATE ON a FOR EACH ROW EXECUTE FUNCTION touch();
    CREATE TABLE events (at int) PARTITION BY RANGE (at); CREATE SEQUENCE tickets; GRANT SELECT ON w TO PUBLIC`);
    const project = newProject(existing.url);
    const migrator = await project.open({ scratchUrl: serverUrl });
    const { revision, path, unexpressed, warnings } = await migrator.baseline();

    expect(unexpressed).toEqual([
      "function touch()",
      "options and rights on w",
      "schema other",
      "sequence tickets",
      "table events",
      "trigger touched on a",
    ]);
    expect(warnings).toEqual([expect.stringContaining("trigger touched on a")]);
    expect(await migrator.upgrade()).toEqual({ ran: [], current: [revision] });
    await (await project.open({ url: rebuilt.url })).upgrade();
    expect(await schemaDump(rebuilt)).toEqual(await schemaDump(expected));
    expect(await typeCheck([path])).toEqual({ status: 0, stdout: "" });
    expect((await failure(migrator.baseline())).code).toBe("usage");
  },
);
