import fc from "fast-check";
import { revisionSource } from "../src";
import { readHeader } from "../src/files/header";
import { readPlainHeader } from "../src/files/plain-header";

const name = fc.stringMatching(/^[a-z0-9_]{1,12}$/).filter((it) => !["head", "heads", "base"].includes(it));
const names = fc.uniqueArray(name, { maxLength: 4 });
const header = fc.record({
  id: name,
  parents: names,
  labels: names,
  dependsOn: names,
  message: fc.oneof(fc.string(), fc.string({ unit: "binary" })),
  transaction: fc.boolean(),
});
const extra = fc.constantFrom(
  "",
  "// note",
  "/* export const transaction = false; */",
  "export const transaction = false;",
  'export const down_revision = "x";',
  "const a = `\nexport const message = 1;`;",
  "}",
);

test("the quick reading of a header agrees with the full one, or declines", () => {
  let accepted = 0;
  fc.assert(
    fc.property(header, extra, fc.nat(12), (written, line, at) => {
      const source = revisionSource(written, { upgrade: [], downgrade: [] })
        .split("\n")
        .toSpliced(at, 0, line)
        .join("\n");
      const quick = readPlainHeader("a.ts", source);
      if (quick === undefined) return;
      accepted++;
      expect(quick).toEqual(readHeader("a.ts", source));
    }),
    { seed: 1, numRuns: 1000 },
  );
  expect(accepted).toBeGreaterThan(100);
});
