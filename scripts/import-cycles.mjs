// Fails if source files import each other in a cycle. An import of types counts too, since a reader has to follow it.
// ESLint keeps the imports between packages one-way, so only those within a package are followed.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { alg, Graph } from "@dagrejs/graphlib";
import { globSync } from "tinyglobby";
import ts from "typescript";

const files = new Set(globSync("packages/*/src/**/*.ts").map((file) => join(file)));
const graph = new Graph();
for (const file of files) {
  for (const { fileName } of ts.preProcessFile(readFileSync(file, "utf8")).importedFiles) {
    const base = join(dirname(file), fileName);
    const target = fileName.startsWith(".") && [`${base}.ts`, join(base, "index.ts")].find((path) => files.has(path));
    if (target) graph.setEdge(file, target);
  }
}
const cycles = alg.findCycles(graph);
for (const cycle of cycles) console.error(`These files import each other:\n  ${cycle.sort().join("\n  ")}`);
process.exitCode = cycles.length > 0 ? 1 : 0;
