import { RevgraphError, type Migrator } from "@revgraph/migrator";
import type { Argv } from "yargs";
import { version } from "../../../package.json";
import { text, texts, toggle, type Command, type Flags } from "./command";
import { COMMANDS } from "./commands";
import { addCompletion } from "./completion";

const GLOBAL = {
  config: text("The settings file", "c"),
  url: text("The database: postgres://... or embedded:<folder>"),
  "data-source": text("The file that exports the DataSource", "d"),
  revisions: texts("The folder of the revisions"),
  objects: texts("The folder or glob of the .sql files that declare objects"),
  "state-schema": text("The schema of the revgraph_* tables"),
  json: toggle("Print the result as one JSON object"),
  debug: toggle("Show the stack trace of an error"),
};

/** yargs is bundled, so its version is the one that this was built with. */
interface Internals {
  getInternalMethods(): { getUsageInstance(): { cacheHelpMessage(): void } };
}

const nameOf = ({ usage }: Command): string => usage.split(" ")[0] as string;

/** Undefined when there is nothing to run, as after --help. */
export async function parse(
  argv: readonly string[],
  open: (flags: Flags) => Promise<Migrator>,
): Promise<{ command: Command; flags: Flags } | undefined> {
  const { default: yargs } = await import("yargs");
  let parsed: { command: Command; flags: Flags } | undefined;
  let current: Command | undefined;
  const parser = yargs([...argv])
    .scriptName("revgraph")
    .locale("en")
    .usage("Migrations for TypeORM and PostgreSQL, as a graph of revisions.\n\nUsage: revgraph <command> [options]")
    // An id such as 000123 or 12e456 is text, and -1 is a target.
    .parserConfiguration({ "parse-numbers": false, "parse-positional-numbers": false, "dot-notation": false })
    .options({ ...GLOBAL, color: { type: "boolean", hidden: true } })
    .group([...Object.keys(GLOBAL), "help", "version"], "Global options:")
    .version(version)
    .alias("help", "h")
    .demandCommand(1, "no command is given")
    .recommendCommands()
    .strict()
    .exitProcess(false)
    .wrap(Math.min(process.stdout.columns || 100, 110))
    .example("revgraph init", "Set up a project")
    .example('revgraph revision --autogenerate -m "add teams"', "Write a revision from the entities")
    .example("revgraph upgrade", "Apply what is new")
    .fail((message, error) => {
      const problem = (message ?? error.message)
        .replace(/^[A-Z](?=[a-z])/, (letter) => letter.toLowerCase())
        .replace(/^did you mean/, "unknown command. Did you mean");
      const missing =
        /^not enough non-option/.test(problem) && current
          ? `${nameOf(current)} needs more: revgraph ${current.usage}`
          : problem;
      throw new RevgraphError("usage", `${missing}\nSee \`revgraph ${current ? `${nameOf(current)} ` : ""}--help\`.`);
    });

  // yargs lays out a command's help before each run, in case the handler asks for it. That takes longer than most commands.
  (parser as unknown as Internals).getInternalMethods().getUsageInstance().cacheHelpMessage = () => {};

  for (const command of COMMANDS) {
    const positionals = [...command.usage.matchAll(/[<[](\w+)/g)].map(([, name]) => name as string);
    const build = (builder: Argv): Argv => {
      current = command;
      for (const name of positionals) builder.positional(name, { type: "string" });
      for (const [example, meaning] of command.examples) builder.example(`revgraph ${example}`, meaning);
      return builder.options(command.options ?? {}).group(Object.keys(command.options ?? {}), "Options:");
    };
    parser.command(command.usage, command.summary, build, (flags) => {
      requireOnce(flags, { ...GLOBAL, ...command.options });
      parsed = {
        command,
        flags: {
          ...flags,
          words: positionals.flatMap((name) => (flags[name] as string | string[] | undefined) ?? []).map(String),
        },
      };
    });
  }
  const completed = addCompletion(parser, argv, open);
  await parser.parseAsync();
  await completed();
  return parsed;
}

/** yargs collects a repeated flag into an array. For a URL, taking either one could be the wrong database. */
function requireOnce(flags: Record<string, unknown>, options: Record<string, object>): void {
  const repeated = Object.entries(options).find(([name, option]) => !("array" in option) && Array.isArray(flags[name]));
  if (repeated) throw new RevgraphError("usage", `--${repeated[0]} is given more than once\nGive it once.`);
}
