import { typeCheck } from "../support/project";
import { holdInvariants } from "./harness";
import { ownCases } from "./own-cases";

const generated = [];

test.each(ownCases)("$name", async (testCase) => {
  generated.push(...(await holdInvariants(testCase)));
});

test("the generated files type-check", async () => {
  expect(generated.length).toBeGreaterThan(ownCases.length);
  expect(await typeCheck(generated)).toEqual({ status: 0, stdout: "" });
});
