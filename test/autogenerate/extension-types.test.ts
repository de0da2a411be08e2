import { embeddedDatabase, superuserDatabase } from "../support/database";
import { table } from "../support/entities";
import { postgisServer, withPostgis } from "../support/postgis";
import { newProject } from "../support/project";
import { holdInvariants } from "./harness";

const postgisDatabase = postgisServer();
const spatial = (type, spatialFeatureType?, srid?) => ({ type, spatialFeatureType, srid, nullable: true });
const change = (before, after, value, more = {}) => ({
  before: [table("t", { a: before, kept: before })],
  after: [table("t", { a: after, kept: before })],
  seed: `INSERT INTO t (id, a) VALUES (1, '${value}'), (2, NULL)`,
  ...more,
});

/** Tries each change of type on one database, and gives those that were refused for a value. */
async function refusedOf(database, setup, changes) {
  await database.query(
    setup +
      changes
        .map(
          ([from, value], index) =>
            `; CREATE TABLE t${index} (c ${from}); INSERT INTO t${index} VALUES ('${value}'), (NULL)`,
        )
        .join(""),
  );
  const refused = [];
  for (const [index, [, , to]] of changes.entries()) {
    const migrator = await newProject(database.url)
      .revision("r1", null, `await op.alterColumn("t${index}", "c", { type: "${to}" });`)
      .open();
    await migrator.upgrade().then(
      () => migrator.stamp("base"),
      ({ message }) => refused.push(/which does not fit .* unchanged/.test(message) ? changes[index] : message),
    );
  }
  return refused;
}

async function holdValueCheck(database, setup, surviving, changing) {
  expect(await refusedOf(database, setup, [...surviving, ...changing])).toEqual(changing);
}

withPostgis.describe("PostGIS", () => {
  const POINT = "SRID=4326;POINT(1.123456789012345 2)";

  test.each([
    [
      "a geometry becomes a geography",
      change(spatial("geometry", "Point", 4326), spatial("geography", "Point", 4326), POINT),
    ],
    ["a geometry is narrowed", change(spatial("geometry"), spatial("geometry", "Point", 4326), POINT)],
    ["a geography has no system of its own", change(spatial("geography"), spatial("geography", "Point", 0), POINT)],
    ["a geometry becomes text", change(spatial("geometry", "Point", 4326), "text", POINT)],
    [
      "a spatial index is added",
      change(spatial("geometry"), spatial("geometry"), POINT, {
        after: [
          table(
            "t",
            { a: spatial("geometry"), kept: spatial("geometry") },
            { indices: [{ columns: ["a"], spatial: true }] },
          ),
        ],
      }),
    ],
    [
      "PostGIS is not on the search path",
      change(spatial("geometry", "Point", 4326), spatial("geography", "Point"), POINT, {
        prepare: "CREATE SCHEMA gis; CREATE EXTENSION postgis SCHEMA gis",
      }),
    ],
  ])("%s", (_, testCase) => holdInvariants(testCase, postgisDatabase));

  test("values survive a new type, or fail the revision", async () => {
    await holdValueCheck(
      await postgisDatabase(),
      "CREATE EXTENSION postgis",
      [
        ["geometry", "SRID=4326;POINT(1 2)", "jsonb"],
        ["geometry", "POINT(1 2)", "point"],
        ["point", "(1,2)", "geometry"],
        ["text", "POINT(1 2)", "geometry(Point)"],
        ["text", "POINT(1 2)", "geography"],
        ["geometry", POINT, "bytea"],
        ["geometry[]", "{POINT(1 2)}", "geometry(Point)[]"],
      ],
      [
        ["geometry", "LINESTRING(0 0,1 1)", "geometry(Point)"],
        ["geometry", "SRID=3857;POINT(1 2)", "geometry(Point,4326)"],
        ["geometry", "SRID=4326;POINT(200 2)", "geography"],
        ["geometry", "SRID=4326;POINT(0.0000123456789012345 2)", "jsonb"],
        ["geometry", POINT, "point"],
        ["geometry", "LINESTRING(0 0,1 1)", "box2d"],
        ["text", "POINT(1", "geometry"],
        ["text", "POINT(200 10)", "geography"],
      ],
    );
  });
});

test("pgvector is in the embedded database, and passes the harness", () =>
  holdInvariants(
    change({ type: "vector", length: 2, nullable: true }, { type: "halfvec", length: 2, nullable: true }, "[1,0.5]"),
    embeddedDatabase,
  ));

test("vectors survive a new type, or fail the revision", () =>
  holdValueCheck(
    embeddedDatabase(),
    "CREATE EXTENSION vector",
    [
      ["vector", "[1,0.1]", "real[]"],
      ["float8[]", "{1,0.1}", "vector(2)"],
      ["integer[]", "{1,2}", "vector"],
      ["vector", "[1,0]", "sparsevec"],
      ["vector", "[1,0.1]", "float8[]"],
      ["jsonb", "[1, 0.5]", "vector"],
      ["text", "[1, 0.50]", "vector"],
    ],
    [
      ["vector", "[1,2,3]", "vector(2)"],
      ["vector", "[0.123456]", "halfvec"],
      ["float8[]", "{0.123456789012}", "vector"],
      ["text", "[0.123456789012]", "vector"],
    ],
  ));

test("so do those of other extensions, in any schema, and of domains", async () => {
  const extensions = ["hstore", "citext", "ltree"].map((name) => `CREATE EXTENSION ${name} SCHEMA far`).join(";");
  await holdValueCheck(
    await superuserDatabase(),
    `CREATE SCHEMA far; ${extensions}; CREATE DOMAIN short AS varchar(2); CREATE DOMAIN cents AS numeric(9,2) CHECK (VALUE > 0)`,
    [
      ["far.hstore", "a=>1, b=>NULL", "json"],
      ["json", '{"b":"1",  "a":null}', "hstore"],
      ["jsonb", "{}", "hstore"],
      ["text[]", "{b,1,a,2}", "hstore"],
      ["far.citext", "Ab", "varchar(2)"],
      ["varchar", "a.b", "ltree"],
      ["far.ltree", "a.b", "citext"],
      ["short", "12", "integer"],
      ["numeric", "1.5", "cents"],
      ["numeric", "1234567.00", "real"],
      ["text", "1.50", "money"],
      ["integer", "5", "bit(8)"],
      ["bit(3)", "101", "integer"],
      ["int4range", "[1,5)", "int4multirange"],
      ["far.hstore", "a=>1", "text[]"],
      ["interval", "3 days", "interval day"],
    ],
    [
      ["jsonb", '{"a": 1}', "hstore"],
      ["jsonb", "[1]", "hstore"],
      ["text[]", "{a,1,a,2}", "hstore"],
      ["far.citext", "Ab ", "varchar(2)"],
      ["text", "a..b", "ltree"],
      ["text", "abc", "short"],
      ["numeric", "1.555", "cents"],
      ["numeric", "-1", "cents"],
      ["text", "x".repeat(64), "name"],
      ["text", "1.555", "money"],
      ["jsonb", "null", "integer"],
      ["integer", "500", "bit(8)"],
      ["interval", "3 days 04:00", "interval day"],
      ["text", "2020-01-01 10:00", "time"],
      ["text", "[2020-01-01 10:00,2020-01-03)", "daterange"],
      ["text[]", "{1.555}", "cents[]"],
    ],
  );
});
