import { giveSchema, isManaged, managedDatabase, newDatabase } from "../support/database";
import { holdInvariants } from "./harness";
import { randomCase } from "./random-schemas";

// REVGRAPH_TEST_SEEDS=1-2000 is the long run.
const [first, last = first] = (process.env.REVGRAPH_TEST_SEEDS ?? "1-15").split("-").map(Number);

/** An ordinary role cannot make a schema. */
async function withAnnex() {
  const database = await managedDatabase();
  await giveSchema(database, "annex");
  return database;
}

test.each(Array.from({ length: last - first + 1 }, (_, index) => first + index))(
  "a random schema and its mutation, seed %i",
  async (seed) => {
    expect((await holdInvariants(randomCase(seed), isManaged ? withAnnex : newDatabase)).length).toBeGreaterThan(0);
  },
);
