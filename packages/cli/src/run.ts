import {
  failRunningCode,
  findSettingsFile,
  Migrator,
  RevgraphError,
  withoutSecrets,
  type FleetResult,
  type OpenOptions,
} from "@revgraph/migrator";
import type { Command, Flags } from "./command";
import { parse } from "./parse";
import { printError, say, warn } from "./terminal/messages";
import { Declined, questioner } from "./terminal/questions";
import { Reporter } from "./terminal/reporter";

const SETTING_FLAGS: (keyof OpenOptions)[] = [
  "url",
  "dataSource",
  "revisions",
  "objects",
  "scratchUrl",
  "stateSchema",
  "lockTimeout",
  "lockRetries",
  "statementTimeout",
  "idleTimeout",
  "batchSize",
  "batchPause",
];

/** Runs a command line, and gives the exit status. */
export async function run(argv: readonly string[]): Promise<number> {
  const reporter = new Reporter();
  const print = process.stdout.write.bind(process.stdout);
  const abort = new AbortController();
  const held: string[] = [];
  let stray: unknown;
  let hasRunRevision = false;
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    // npm passes on the signal that the terminal has already sent, so only a later one means "now".
    let firstAt: number | undefined;
    process.on(signal, () => {
      if (Date.now() - (firstAt ??= Date.now()) > 1000) process.exit(1);
      abort.abort();
    });
  }
  for (const event of ["unhandledRejection", "uncaughtException"]) {
    process.on(event, (error: unknown) => {
      if (failRunningCode(error)) return;
      // Before any revision it comes from loading the application. Later it may be a revision's, which must be the last.
      if (!hasRunRevision) return warn(`The project's code failed where nothing awaits it: ${safeText(error)}`);
      stray ??= error;
      abort.abort();
    });
  }

  try {
    const parsed = await parse(argv, (flags) => open(flags, undefined, {}));
    if (!parsed) return 0;
    const { command, flags } = parsed;
    // What the project's own code logs, as dotenv does, must not end up in the JSON or the script.
    process.stdout.write = process.stderr.write.bind(process.stderr);
    const migrator = await open(flags, command, {
      onEvent(event) {
        hasRunRevision ||= event.type === "running";
        if (event.type === "warning" && command.gravestWarnings) held.push(event.message);
        else reporter.report(event);
      },
      questioner: questioner(flags, reporter),
      signal: abort.signal,
    });
    const result = await command.run(migrator, flags).finally(() => migrator.close());
    reporter.stop();
    if (stray !== undefined) warn(`An error that nothing awaited came too late to stop the run: ${safeText(stray)}`);
    for (const message of [...(command.gravestWarnings?.(result) ?? []), ...held.splice(0)]) warn(message);
    for (const line of command.annotations?.(result) ?? []) {
      if (flags.json) say(line);
      else print(`${line}\n`);
    }
    const text = flags.json ? JSON.stringify(result, null, 2) : await command.print(result, flags);
    if (text !== "") print(text.endsWith("\n") ? text : `${text}\n`);
    if ((result as Partial<FleetResult>).tenants?.some(({ error }) => error)) return 1;
    return "ok" in result && !result.ok ? 3 : 0;
  } catch (thrown) {
    reporter.stop();
    for (const message of held) warn(message);
    let error = withoutSecrets(thrown);
    if (stray !== undefined && error.code === "interrupted") {
      error = new RevgraphError(
        "revision-failed",
        `an error that nothing awaited stopped the run: ${safeText(stray)}\n${error.message}`,
        { cause: stray },
      );
    }
    if (error instanceof Declined) say(error.message);
    else printError(error, argv.includes("--debug"));
    if (argv.includes("--json"))
      print(`${JSON.stringify({ error: { code: error.code, message: error.message } }, null, 2)}\n`);
    return error.exitStatus;
  } finally {
    await new Promise((flushed) => print("", flushed));
  }
}

function safeText(error: unknown): string {
  return withoutSecrets(new RevgraphError("internal", String(error), { cause: error })).message;
}

function open(flags: Flags, command: Command | undefined, listeners: OpenOptions): Promise<Migrator> {
  const settings = Object.fromEntries(SETTING_FLAGS.map((name) => [name, flags[name]]));
  const config = command?.ignoresSettingsFile ? undefined : (flags.config ?? findSettingsFile(process.cwd()));
  return Migrator.open({ config, ...settings, ...listeners });
}
