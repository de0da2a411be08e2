import { hash } from "node:crypto";
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { build } from "esbuild";
import { rollup } from "rollup";
import { dts } from "rollup-plugin-dts";
import { lazyModules } from "./lazy-modules.mjs";

const manifest = JSON.parse(readFileSync("package.json", "utf8"));
const external = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });

const sources = readdirSync("packages", { recursive: true })
  .filter((file) => /^[\w-]+[\\/]src[\\/].*\.ts$/.test(file))
  .sort();
const buildId = hash(
  "sha1",
  JSON.stringify([manifest, sources.map((file) => readFileSync(join("packages", file), "utf8"))]),
).slice(0, 12);

rmSync("dist", { recursive: true, force: true });

// Each entry is one file. The packages that every command needs are devDependencies and go in with it, because finding
// and reading their many files would take longer than the rest of the start.
const { metafile } = await build({
  entryPoints: {
    index: "packages/migrator/src/public.ts",
    lookup: "packages/migrator/src/lookup.ts",
    cli: "packages/cli/src/start.ts",
    main: "packages/cli/src/main.ts",
    "embedded-worker": "packages/postgres/src/embedded/worker.ts",
  },
  outdir: "dist",
  bundle: true,
  platform: "node",
  format: "cjs",
  target: "node20",
  external: [...external, "#embedded-worker"],
  // As `require`, a lazy import also works inside Jest.
  supported: { "dynamic-import": false },
  define: { REVGRAPH_BUILD: JSON.stringify(buildId), "import.meta.url": "importMetaUrl" },
  inject: ["scripts/import-meta-url.mjs"],
  // Only --help lays out text.
  plugins: [lazyModules(["cliui", "string-width"])],
  metafile: true,
  logLevel: "warning",
});
writeFileSync("dist/cli.js", `#!/usr/bin/env node\n${readFileSync("dist/cli.js", "utf8")}`);
chmodSync("dist/cli.js", 0o755);

const bundled = new Set(
  Object.keys(metafile.inputs).flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []),
);
const notices = [...bundled].sort().map((folder) => {
  const licence = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  return `${folder.split("node_modules/").at(-1)}\n\n${readFileSync(join(folder, licence), "utf8").trim()}\n`;
});
writeFileSync("dist/THIRD-PARTY-LICENSES.txt", notices.join(`\n${"-".repeat(80)}\n\n`));

const paths = Object.fromEntries(
  readdirSync("packages").map((name) => [`@revgraph/${name}`, [resolve("packages", name, "src/index.ts")]]),
);
for (const [name, input] of Object.entries({ index: "public", lookup: "lookup" })) {
  const types = await rollup({
    input: `packages/migrator/src/${input}.ts`,
    external: (id) => id.startsWith("node:") || external.includes(id),
    treeshake: { moduleSideEffects: false },
    plugins: [dts({ respectExternal: true, compilerOptions: { paths } })],
  });
  await types.write({ file: `dist/${name}.d.ts` });
}
