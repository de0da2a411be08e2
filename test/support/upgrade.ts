import { newDatabase } from "./database";
import { newProject } from "./project";

/** A database with some SQL in it, and one revision that has yet to run. */
export async function oneRevision(
  setup,
  up,
  { header = "", down = "", settings = {}, makeDatabase = newDatabase } = {},
) {
  const database = await makeDatabase();
  if (setup) await database.query(setup);
  const project = newProject(database.url).revision("r1", null, up, down, header);
  return { database, project, migrator: await project.open(settings) };
}

/** The database after that revision. */
export async function upgraded(...args) {
  const { database, migrator } = await oneRevision(...args);
  await migrator.upgrade();
  return database;
}

/** The message with which that revision fails. */
export async function refusal(...args) {
  const { migrator } = await oneRevision(...args);
  const error = await migrator.upgrade().then(
    () => new Error("it did not fail"),
    (thrown) => thrown,
  );
  expect((await migrator.current()).current).toEqual([]);
  return error.message;
}
