import { typeCheck } from "../support/project";
import { holdInvariants } from "./harness";
import { objectResultCases } from "./kinds/object-results";
import { objectTieCases } from "./kinds/object-ties";
import { objectTypeCases } from "./kinds/object-types";
import { objectCases } from "./kinds/objects";

const cases = [...objectCases, ...objectTieCases, ...objectTypeCases, ...objectResultCases];
const generated = [];

// Some of them take PostgreSQL 14.
test.each(cases)("$name", async (testCase) => {
  generated.push(...(await holdInvariants({ ...testCase, declares: true })));
});

test("the generated files type-check", async () => {
  expect(generated.length).toBeGreaterThan(cases.length);
  expect(await typeCheck(generated)).toEqual({ status: 0, stdout: "" });
});
