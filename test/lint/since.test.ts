import { serverUrl } from "../support/database";
import { gitIn } from "../support/git";
import { failure, newProject, ONLINE, sql } from "../support/project";

const entities = (columns) => `import { EntitySchema } from "typeorm";
const id = { type: "integer", primary: true };
export const User = new EntitySchema({ name: "users", columns: { id, ${columns} } });
export const Order = new EntitySchema({ name: "orders", columns: { id } });`;

function deployed(pattern) {
  const project = newProject()
    .write({
      "revgraph.config.json": '{ "dataSource": "src/data-source.ts" }',
      "tsconfig.json": '{ "compilerOptions": { "outDir": "dist" } }',
      "src/data-source.ts": `import { DataSource } from "typeorm";
        export default new DataSource({ type: "postgres", entities: [${pattern}] });`,
      "src/all.entity.ts": entities(`name: { type: "text" }, nick: { type: "text", nullable: true },
        score: { type: "integer", default: 0 }, mood: { type: "enum", enum: ["calm", "glad"], nullable: true },
        neverThere: { type: "text" }`),
    })
    .revision(
      "r1",
      null,
      sql(`CREATE TYPE mood AS ENUM ('calm', 'glad'); CREATE TABLE orders (id int PRIMARY KEY); CREATE TABLE users (
        id int PRIMARY KEY, name text NOT NULL, nick text, score int NOT NULL DEFAULT 0, mood mood, unmapped text, spare text)`),
    );
  const git = gitIn(project.folder);
  git.commit();
  // The checkout's own entities map next to nothing, so a finding can only come from those in git.
  project.write({ "src/all.entity.ts": entities("") });
  const lint = async (since = "main") =>
    (await project.open({ config: project.path("revgraph.config.json"), scratchUrl: serverUrl })).lint({ since });
  return { project, git, lint };
}

const breaking = ({ problems }) =>
  problems.filter(({ kind }) => kind === "breaks-deployed-code").map((it) => `${it.revision}:${it.line} ${it.message}`);

test("reports what the entities at the ref can no longer read or write", async () => {
  const { project, lint } = deployed('__dirname + "/*.entity.ts"');
  const calls = [
    'await op.renameColumn("users", "name", "title");',
    'await op.addColumn("users", "team", { type: "integer", nullable: false });',
    'await op.alterColumn("users", "nick", { nullable: false });',
    'await op.alterColumn("users", "score", { default: null });',
    'await op.renameEnumValue("mood", "glad", "happy");',
    'await op.alterColumn("users", "spare", { nullable: false });',
  ];
  project.revision("r2", "r1", calls.join("\n")).revision("r3", "r2", sql("DROP TABLE orders"));
  const result = await lint();
  expect(result.linted).toEqual(["r2", "r3"]);
  expect(breaking(result)).toEqual([
    "r2:6 drops or renames users.name, which the code at main maps",
    "r2:6 requires a value for users.title, which the code at main does not write",
    "r2:7 requires a value for users.team, which the code at main does not write",
    "r2:8 requires a value for users.nick, which the code at main may leave null",
    "r2:9 requires a value for users.score, which the code at main leaves to its default",
    "r2:10 drops or renames the value 'glad' of users.mood, which the code at main maps",
    "r2:11 requires a value for users.spare, which the code at main does not write",
    "r3:6 drops or renames orders, which the code at main maps",
  ]);
});

test("a check can require a value too", async () => {
  const { project, lint } = deployed('"src/*.entity.ts"');
  const calls = [
    'await op.addColumn("users", "team", { type: "integer" });',
    'await op.addCheck("users", "team IS NOT NULL", { notValid: true });',
    sql("ALTER TABLE users ADD CHECK (id > 0 AND NOT nick IS NULL) NOT VALID"),
    sql("ALTER TABLE users ADD CHECK (spare IS NOT NULL OR id > 0) NOT VALID, ADD CHECK (unmapped <> '') NOT VALID"),
    sql("CREATE DOMAIN given AS int CHECK (VALUE IS NOT NULL); ALTER TABLE orders ADD n given"),
  ];
  project.revision("r2", "r1", calls.join("\n"));
  expect(breaking(await lint())).toEqual([
    "r2:7 requires a value for users.team, which the code at main does not write",
    "r2:8 requires a value for users.nick, which the code at main may leave null",
    "r2:10 requires a value for orders.n, which the code at main does not write",
  ]);
});

test("passes what the old code does not map, and what a later step mends", async () => {
  const { project, lint } = deployed('"src/*.entity.ts"');
  project
    .revision("r2", "r1", sql("ALTER TABLE users DROP unmapped, ADD team int NOT NULL DEFAULT 1, ADD note text"))
    .revision("r3", "r2", sql("ALTER TABLE orders RENAME TO purchases"))
    .revision("r4", "r3", sql("CREATE VIEW orders AS SELECT * FROM purchases"));
  expect((await lint()).problems).toMatchObject([{ kind: "loses-data", message: "drops the column users.unmapped" }]);
});

test("passes each of the two deploys of a rename, but for the dropped values", async () => {
  const { project, git, lint } = deployed('"src/*.entity.ts"');
  const first = [
    'await op.addColumn("users", "title", { type: "text" });',
    sql(`CREATE FUNCTION both_names() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      NEW.title = coalesce(NEW.title, NEW.name); NEW.name = coalesce(NEW.name, NEW.title); RETURN NEW; END $$;
      CREATE TRIGGER both_names BEFORE INSERT OR UPDATE ON users FOR EACH ROW EXECUTE FUNCTION both_names()`),
    'await op.backfill("users", { read: ["name"] }, ({ name }) => ({ title: name }));',
  ];
  project
    .revision("r2", "r1", first.join("\n"), "", ONLINE)
    .write({ "src/all.entity.ts": entities('title: { type: "text" }') });
  expect(await lint()).toMatchObject({ ok: true, linted: ["r2"] });
  git.commit();
  const second = [
    sql("DROP FUNCTION both_names CASCADE"),
    'await op.dropColumn("users", "name");',
    'await op.alterColumn("users", "title", { nullable: false });',
  ];
  project.revision("r3", "r2", second.join("\n"), "", ONLINE);
  expect((await lint()).problems).toMatchObject([{ kind: "loses-data", message: "drops the column users.name" }]);
});

test("a pattern for compiled files finds the sources in git, and not the checkout's build", async () => {
  const { project, lint } = deployed('"dist/**/*.entity.js"');
  project.write({ "dist/all.entity.js": entities("") }).revision("r2", "r1", sql("ALTER TABLE users DROP nick"));
  expect(breaking(await lint())).toEqual(["r2:6 drops or renames users.nick, which the code at main maps"]);
});

test("follows the settings of that time to a data source that has moved", async () => {
  const { project, git, lint } = deployed('"src/*.entity.ts"');
  git("mv", "src/data-source.ts", "src/orm.ts");
  project
    .write({ "revgraph.config.json": '{ "dataSource": "src/orm.ts" }' })
    .revision("r2", "r1", sql("ALTER TABLE orders RENAME TO purchases"));
  expect(breaking(await lint())).toEqual(["r2:6 drops or renames orders, which the code at main maps"]);
});

test("says so when the ref or its entities cannot be read", async () => {
  const { project, git, lint } = deployed('"elsewhere/*.ts"');
  project.revision("r2", "r1");
  expect(await failure(lint("nope"))).toMatchObject({ code: "git" });
  expect((await failure(lint())).message).toContain("the entities at main do not load: no file in git matches");
  git.commit();
  expect(await lint()).toMatchObject({ ok: true, linted: [] });
});
