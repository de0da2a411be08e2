import { rmSync } from "node:fs";
import { databaseWithRights, newDatabase } from "../support/database";
import { dataSourceOf } from "../support/entities";
import { newProject } from "../support/project";
import { rowDump, schemaDump } from "../support/schema-dump";

const online = process.env.REVGRAPH_TEST_ONLINE === "1";

/** A warning of a loss that did not happen is as bad as none. */
function expectNoOtherLoss(warnings = [], losses = false) {
  if (!losses) expect(warnings.filter((it) => /again,? without|is left out:/.test(it))).toEqual([]);
}

/** @param side the entities, and among them as strings the statements of the objects files */
function open(project, side, { options, settings, declares }) {
  const statements = side.filter((it) => typeof it === "string");
  const entities = side.filter((it) => typeof it !== "string");
  // Backwards, since their order must not matter.
  if (declares) project.write({ "objects/all.sql": statements.toReversed().join(";\n") });
  const objects = declares ? project.path("objects") : undefined;
  return project.open({ dataSource: dataSourceOf(entities, options), objects, online, ...settings });
}

/** Autogenerates a revision for the entities, and applies it. */
async function migrate(project, side, testCase, rename = []) {
  const { losses } = testCase;
  const migrator = await open(project, side, testCase);
  const written = await migrator.revision({ autogenerate: true, rename });
  try {
    expectNoOtherLoss([...(written.warnings ?? []), ...((await migrator.upgrade()).warnings ?? [])], losses);
  } catch (error) {
    error.message += `\n${project.read(written.path)}`;
    throw error;
  }
  return { migrator, written };
}

/** Recorded as drift, the change leaves nothing to do. A line that is taken out of the record counts again. */
async function liveWith(project, side, testCase) {
  const migrator = await open(project, side, testCase);
  const { changes, knownDrift } = await migrator.check({ recordDrift: true });
  expect({ changes, knownDrift }).toEqual({ changes: [], knownDrift });
  const { path, differences } = knownDrift;
  if (differences.length === 0) return rmSync(path);
  const line = differences[differences.length >> 1];
  project.write({ [path]: differences.filter((other) => other !== line).join("\n") });
  expect({ line, ok: (await migrator.check()).ok }).toEqual({ line, ok: false });
  rmSync(path);
}

/**
 * Holds a change of entities to every invariant, and gives the files that were generated.
 *
 * `setup` is SQL for what entities cannot express, and `setupAfter` the same for a fresh `after` where it has to differ.
 * `prepare` and `prepareAfter` run before any entity is seen, and with `isSettled` the first entities have to match that.
 * `verify` is SQL for one boolean, or a function. Unless the change is `lossy`, the downgrade has to restore the rows too.
 * `normalize` takes out of a fact about the schema what may differ.
 * `verifyBack` is for after the downgrade. `hazards` are the kinds of all that do more than block.
 * With `declares`, the strings in `before` and `after` are declared objects.
 * `needsRights` is for a case that an ordinary role cannot run, such as one that makes a schema.
 */
export async function holdInvariants(testCase, makeDatabase = testCase.needsRights ? databaseWithRights : newDatabase) {
  const {
    before,
    after,
    seed,
    verify,
    renames,
    setup,
    setupAfter = setup,
    lossy,
    warns = [],
    writes = [],
    omits = [],
    hazards,
    verifyBack,
    isUnchanged = false,
  } = testCase;
  const fresh = await makeDatabase();
  if (testCase.prepare) await fresh.query(testCase.prepareAfter ?? testCase.prepare);
  await migrate(newProject(fresh.url), after, testCase);
  if (setupAfter) await fresh.query(setupAfter);
  const dump = async (it) => (await schemaDump(it)).map(testCase.normalize ?? String).sort();
  const schemaAfter = await dump(fresh);

  const database = await makeDatabase();
  if (testCase.prepare) await database.query(testCase.prepare);
  const project = newProject(database.url);
  const first = await migrate(project, before, testCase);
  if (testCase.isSettled) expect(first.written.path).toBeNull();
  if (setup || seed) await database.query([setup, seed].filter(Boolean).join(";"));
  const [schemaBefore, rowsBefore] = [await dump(database), await rowDump(database)];

  await liveWith(project, after, testCase);
  const { migrator, written } = await migrate(project, after, testCase, renames);
  const text = written.path ? project.read(written.path) : "";
  try {
    if (isUnchanged !== "maybe") expect(written.path === null).toBe(isUnchanged);
    for (const warning of warns.filter((it) => !online || !/^(Rewrites the table|Blocks writes)/.test(it)))
      expect([...(written.warnings ?? []), ...written.hazards.map(({ message }) => message)].join("\n")).toContain(
        warning,
      );
    if (hazards)
      expect(
        written.hazards
          .filter(({ message }) => !(online && message.includes("is missing until a later step")))
          .map(({ kind }) => kind)
          .filter((kind) => kind !== "blocks-writes" && kind !== "rewrites-table"),
      ).toEqual(hazards);
    for (const code of omits) expect(text).not.toContain(code);
    for (const code of writes) expect(text).toContain(code);
    if (typeof verify === "function") await verify(database);
    else if (verify) expect(await database.value(verify)).toBe(true);
    expect((await migrator.check()).changes).toEqual([]);
    if (testCase.declares) expect((await migrator.revision({ autogenerate: true })).path).toBeNull();
    expect(await dump(database)).toEqual(schemaAfter);

    if (written.path) {
      expectNoOtherLoss((await migrator.downgrade("-1")).warnings, testCase.losses);
      expect(await dump(database)).toEqual(schemaBefore);
      if (verifyBack) expect(await database.value(verifyBack)).toBe(true);
      if (!lossy) expect(await rowDump(database)).toEqual(rowsBefore);
    }
  } catch (error) {
    error.message += `\n${text}`;
    throw error;
  }
  return [first.written.path, written.path].filter(Boolean);
}
