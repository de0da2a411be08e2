// The whole job on the embedded database, in a temporary copy of the example.
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import chalk from "chalk";

const cli = resolve("dist/cli.js");
const folder = mkdtempSync(join(tmpdir(), "revgraph-demo-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
for (const name of ["example", "migrations", "revgraph.config.ts"])
  cpSync(name, join(folder, name), { recursive: true });
symlinkSync(resolve("node_modules"), join(folder, "node_modules"), "junction");
process.chdir(folder);
writeFileSync(
  "tsconfig.json",
  JSON.stringify({ compilerOptions: { target: "es2022", experimentalDecorators: true, emitDecoratorMetadata: true } }),
);

const explain = (text) => console.log(`\n${chalk.bold(`# ${text}`)}`);
const pathOf = (id) =>
  join(
    "migrations",
    readdirSync("migrations").find((name) => name.includes(id)),
  );

function revgraph(...args) {
  console.log(chalk.cyan(`$ revgraph ${args.map((word) => (word.includes(" ") ? `"${word}"` : word)).join(" ")}`));
  if (spawnSync(process.execPath, [cli, ...args], { stdio: ["ignore", "inherit", "inherit"] }).status !== 0)
    process.exit(1);
}

function edit(file, from, to) {
  writeFileSync(file, readFileSync(file, "utf8").replace(from, to));
}

const addMotto = () =>
  edit("example/team.ts", /\}\n$/, '\n  @Column({ type: "text", nullable: true })\n  motto!: string | null;\n}\n');

explain("Bring a new database up to date, and put some rows in it.");
revgraph("upgrade");
revgraph("seed");

explain("On one git branch, teams get a motto.");
const team = readFileSync("example/team.ts", "utf8");
addMotto();
revgraph("revision", "--autogenerate", "-m", "add team mottos", "--rev-id", "a11111111111");
const mottos = { path: pathOf("a11111111111"), text: readFileSync(pathOf("a11111111111"), "utf8") };

explain("On another, which has not seen that, a column gets a new name and more room. Its values stay.");
rmSync(mottos.path);
writeFileSync("example/team.ts", team);
edit("example/player.ts", "length: 80 })\n  name!", 'length: 200, name: "full_name" })\n  name!');
revgraph(
  "revision",
  "--autogenerate",
  "-m",
  "rename player names",
  "--rename",
  "players.name=players.full_name",
  "--rev-id",
  "b22222222222",
);
console.log(chalk.dim(readFileSync(pathOf("b22222222222"), "utf8")));

explain("Git brings both together, and the history has forked. The merge runs them in both orders first.");
writeFileSync(mottos.path, mottos.text);
addMotto();
revgraph("heads");
revgraph("merge", "-m", "merge mottos and names", "--rev-id", "c33333333333");
revgraph("upgrade");
revgraph("check");

explain("Step back over the merge, and then over one of its branches.");
revgraph("downgrade", "-1");
revgraph("downgrade", "b22222222222@-1");
revgraph("history", "-i");
