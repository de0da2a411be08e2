import { serverUrl, superuserDatabase } from "../support/database";
import { newProject } from "../support/project";
import { GROUPS, historyOf } from "./corpus.cjs";
import { measure } from "./measure.cjs";

/** Lint names a table as the statement does, and the measurement by the name that it had at first. */
const RENAMED = { people: "users" };

test.each(GROUPS)("finds what a real server does to filled tables, and nothing else: $name", async (whole) => {
  const database = await superuserDatabase();
  const hasMerge = Number(await database.value("SHOW server_version_num")) >= 150000;
  const group = { ...whole, cases: whole.cases.filter(({ sql }) => hasMerge || !sql.startsWith("MERGE")) };
  const project = newProject();
  for (const [file, text] of Object.entries(historyOf(group))) project.write({ [`migrations/${file}`]: text });
  const migrator = await project.open({ scratchUrl: process.env.REVGRAPH_TEST_EMBEDDED ? undefined : serverUrl });
  const [labels, { problems }] = await Promise.all([measure(database.url, group), migrator.lint("start+1:")]);
  const found = (id) =>
    problems
      .filter(({ revision }) => revision === id)
      .map(({ kind, table }) => `${kind} ${RENAMED[table.split(".")[1]] ?? table.split(".")[1]}`);
  expect(group.cases.map(({ id, sql }) => `${sql.slice(0, 300)} => ${found(id).sort()}`)).toEqual(
    group.cases.map(({ sql }, index) => `${sql.slice(0, 300)} => ${labels[index]}`),
  );
  expect(new Set(labels.map((it) => it.length > 0))).toEqual(new Set([true, false]));
});
