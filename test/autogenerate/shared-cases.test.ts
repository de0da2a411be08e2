import { embeddedDatabase } from "../support/database";
import { postgisServer, withPostgis } from "../support/postgis";
import { typeCheck } from "../support/project";
import { holdInvariants } from "./harness";
import { sharedCases } from "./shared-cases";

const generated = [];

const postgisDatabase = postgisServer();

withPostgis.test.each(sharedCases.filter((it) => it.needsPostgis))("$name, on PostGIS", async (testCase) => {
  generated.push(...(await holdInvariants(testCase, postgisDatabase)));
});

test.each(sharedCases.filter((it) => !it.needsPostgis))("$name", async (testCase) => {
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
