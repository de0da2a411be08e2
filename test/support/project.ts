import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Migrator } from "revgraph";

export const ROOT = resolve(__dirname, "../..");

/** Starts a process. `done` gives its status and output. */
export function start(command, args, options = {}) {
  const child = spawn(command, args, {
    ...options,
    env: { ...process.env, FORCE_COLOR: undefined, NO_COLOR: undefined, ...options.env },
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
  const done = new Promise((resolve, reject) =>
    child.on("error", reject).on("close", (status, signal) => resolve({ status, signal, ...output })),
  );
  return { child, output, done };
}

export function revisionText(id, parents, up = "", down = "", header = "") {
  return `import type { Operations } from "revgraph";
export const revision = "${id}";
export const downRevision = ${JSON.stringify(parents)};
export const message = "about ${id}"; ${header}
export async function upgrade(op: Operations) {
  ${up}
}
${down === null ? "" : `export async function downgrade(op: Operations) {\n  ${down}\n}`}
`;
}

export const sql = (text) => `await op.execute(${JSON.stringify(text)});`;
export const NO_TRANSACTION = "export const transaction = false;";
export const ONLINE = "export const online = true;";

/** A project in a folder of its own, outside the checkout, which sees the checkout's packages. */
export function newProject(url?, { name = "project-", links = true } = {}) {
  const folder = mkdtempSync(join(process.env.REVGRAPH_TEST_FOLDER, name));
  if (links) symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  mkdirSync(join(folder, "migrations"));
  const path = (file) => resolve(folder, file);
  const launch = (args, options = {}) =>
    start(
      process.execPath,
      [join(ROOT, "dist/cli.js"), ...args, ...(url && !args.includes("--url") ? ["--url", url] : [])],
      { cwd: folder, ...options },
    );
  const project = {
    folder,
    path,
    events: [],
    read: (file) => readFileSync(path(file), "utf8"),
    write(files) {
      for (const [file, content] of Object.entries(files)) {
        mkdirSync(dirname(path(file)), { recursive: true });
        writeFileSync(path(file), content);
      }
      return project;
    },
    revision: (id, ...rest) => project.write({ [`migrations/${id}.ts`]: revisionText(id, ...rest) }),
    open: (options = {}) =>
      Migrator.open({ url, revisions: path("migrations"), onEvent: (event) => project.events.push(event), ...options }),
    launch,
    cli: (...args) => launch(args).done,
    /** Runs a command that has to succeed, and gives what --json prints. */
    async json(...args) {
      const result = await project.cli(...args, "--json");
      if (result.status !== 0)
        throw new Error(`revgraph ${args.join(" ")} exited with ${result.status}\n${result.stderr}${result.stdout}`);
      return JSON.parse(result.stdout);
    },
  };
  return project;
}

/** The error with which a call fails. */
export function failure(promise) {
  return promise.then(
    (result) => Promise.reject(new Error(`it did not fail: ${JSON.stringify(result)}`)),
    (error) => error,
  );
}

/** What tsc says about the files, under strict, with the published types. */
export async function typeCheck(files) {
  const project = newProject().write({
    "tsconfig.json": JSON.stringify({
      compilerOptions: {
        strict: true,
        noEmit: true,
        skipLibCheck: true,
        experimentalDecorators: true,
        target: "es2022",
        module: "preserve",
        types: ["node"],
        paths: { revgraph: [join(ROOT, "dist/index.d.ts")], "revgraph/lookup": [join(ROOT, "dist/lookup.d.ts")] },
      },
      files,
    }),
  });
  const { status, stdout } = await start(process.execPath, [
    join(ROOT, "node_modules/typescript/bin/tsc"),
    "-p",
    project.folder,
  ]).done;
  return { status, stdout };
}
