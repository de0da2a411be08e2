import { serverDatabase } from "../support/database";
import { dataSourceOf } from "../support/entities";
import { newProject } from "../support/project";
import { schemaDump } from "../support/schema-dump";
import { ownCases } from "./own-cases";

// The harness compares revgraph with itself. Here TypeORM is the judge of what entities mean.
const cases = ownCases.filter(
  ({ name, typeormDiffers, after }) =>
    !typeormDiffers && after.length > 0 && !/^(type|stranger|rename|key|extra|guarantee|heir):/.test(name),
);

test.each(cases)("builds what synchronize builds: $name", async ({ after, options }) => {
  const [theirs, ours] = [await serverDatabase(), await serverDatabase()];
  const synchronized = await dataSourceOf(after, { ...options, url: theirs.url, synchronize: true }).initialize();
  await synchronized.destroy();
  const dataSource = dataSourceOf(after, options);
  const migrator = await newProject(ours.url).open({ dataSource });
  await migrator.revision({ autogenerate: true });
  await migrator.upgrade();

  expect(await schemaDump(ours)).toEqual(await schemaDump(theirs));
  expect((await (await newProject(theirs.url).open({ dataSource })).check()).changes).toEqual([]);
});
