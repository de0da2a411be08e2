import { embeddedDatabase } from "../support/database";
import { typeCheck } from "../support/project";
import { holdInvariants } from "./harness";
import { sharedCases } from "./shared-cases";

const generated = [];

test.each(sharedCases)("$name", async (testCase) => {
  generated.push(...(await holdInvariants(testCase)));
});

test("on the embedded database", async () => {
  await holdInvariants(
    sharedCases.find(({ name }) => name === "view-over-altered-column"),
    embeddedDatabase,
  );
});

test("the generated files type-check", async () => {
  expect(generated.length).toBeGreaterThan(sharedCases.length);
  expect(await typeCheck(generated)).toEqual({ status: 0, stdout: "" });
});
