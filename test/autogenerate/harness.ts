import { databaseWithRights, newDatabase } from "../support/database";
import { dataSourceOf } from "../support/entities";
import { newProject } from "../support/project";
import { rowDump, schemaDump } from "../support/schema-dump";

/** Autogenerates a revision for the entities, and applies it. */
async function migrate(project, entities, { options, settings }, rename = []) {
  const migrator = await project.open({ dataSource: dataSourceOf(entities, options), ...settings });
  const written = await migrator.revision({ autogenerate: true, rename });
  try {
    await migrator.upgrade();
  } catch (error) {
    error.message += `\n${project.read(written.path)}`;
    throw error;
  }
  return { migrator, written };
}

/**
 * Holds a change of entities to every invariant, and gives the files that were generated.
 *
 * `setup` is SQL for what entities cannot express, and `setupAfter` the same for a fresh `after` where it has to differ.
 * `verify` is SQL for one boolean, or a function. Unless the change is `lossy`, the downgrade has to restore the rows too.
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
    isUnchanged = false,
  } = testCase;
  const fresh = await makeDatabase();
  await migrate(newProject(fresh.url), after, testCase);
  if (setupAfter) await fresh.query(setupAfter);
  const schemaAfter = await schemaDump(fresh);

  const database = await makeDatabase();
  const project = newProject(database.url);
  const first = await migrate(project, before, testCase);
  if (setup || seed) await database.query([setup, seed].filter(Boolean).join(";"));
  const [schemaBefore, rowsBefore] = [await schemaDump(database), await rowDump(database)];

  const { migrator, written } = await migrate(project, after, testCase, renames);
  const text = written.path ? project.read(written.path) : "";
  try {
    if (isUnchanged !== "maybe") expect(written.path === null).toBe(isUnchanged);
    for (const warning of warns)
      expect([...(written.warnings ?? []), ...written.hazards.map(({ message }) => message)].join("\n")).toContain(
        warning,
      );
    for (const code of writes) expect(text).toContain(code);
    if (typeof verify === "function") await verify(database);
    else if (verify) expect(await database.value(verify)).toBe(true);
    expect((await migrator.check()).changes).toEqual([]);
    expect(await schemaDump(database)).toEqual(schemaAfter);

    if (written.path) {
      await migrator.downgrade("-1");
      expect(await schemaDump(database)).toEqual(schemaBefore);
      if (!lossy) expect(await rowDump(database)).toEqual(rowsBefore);
    }
  } catch (error) {
    error.message += `\n${text}`;
    throw error;
  }
  return [first.written.path, written.path].filter(Boolean);
}
