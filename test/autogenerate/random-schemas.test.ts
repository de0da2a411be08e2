import { giveSchema, isManaged, managedDatabase, newDatabase } from "../support/database";
import { holdInvariants } from "./harness";
import { randomCase } from "./random-schemas";

// REVGRAPH_TEST_SEEDS=1-2000 is the long run.
const seeds = (process.env.REVGRAPH_TEST_SEEDS ?? "1-15").split(",").flatMap((range) => {
  const [first, last = first] = range.split("-").map(Number);
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
});

/** An ordinary role cannot make a schema. */
async function withAnnex() {
  const database = await managedDatabase();
  await giveSchema(database, "annex");
  return database;
}

test.each(seeds)("a random schema and its mutation, seed %i", async (seed) => {
  expect((await holdInvariants(randomCase(seed), isManaged ? withAnnex : newDatabase)).length).toBeGreaterThan(0);
});
