import { RevgraphError, type Migrator } from "@revgraph/migrator";
import type { InferredOptionTypes, Options } from "yargs";

export interface Flags {
  readonly [flag: string]: unknown;
  readonly config?: string;
  readonly json?: boolean;
  readonly yes?: boolean;
  /** The words after the command's name. */
  readonly words: readonly string[];
}

type OptionTable = Record<string, Options>;

/** A command parses, calls the Migrator and prints. */
export interface Command<Table extends OptionTable = OptionTable, Result extends object = object> {
  /** As in `merge [names..]`. */
  readonly usage: string;
  readonly summary: string;
  readonly options?: Table;
  readonly examples: readonly (readonly [command: string, meaning: string])[];
  readonly ignoresSettingsFile?: boolean;
  run(migrator: Migrator, flags: Flags & InferredOptionTypes<Table>): Promise<Result>;
  /** Warnings to print first. The others wait until the command has ended. */
  gravestWarnings?(result: Result): readonly string[];
  /** Lines for a CI system to read. With --json they go to stderr. */
  annotations?(result: Result): readonly string[];
  /** What goes to stdout without --json. */
  print(result: Result, flags: Flags & InferredOptionTypes<Table>): string | Promise<string>;
}

export function defineCommand<const Table extends OptionTable, Result extends object>(
  command: Command<Table, Result>,
): Command {
  return command as unknown as Command;
}

export function text(
  describe: string,
  alias?: string,
): { type: "string"; requiresArg: true; describe: string; alias?: string } {
  return { type: "string", requiresArg: true, describe, alias };
}

/** A flag that may be given several times. */
export function texts(describe: string): { type: "string"; array: true; nargs: 1; describe: string } {
  return { type: "string", array: true, nargs: 1, describe };
}

export function toggle(describe: string, alias?: string): { type: "boolean"; describe: string; alias?: string } {
  return { type: "boolean", describe, alias };
}

export const ARGS = { x: texts("key=value, for op.args") };
export const SCRATCH = { "scratch-url": text("A server on which to make throwaway databases"), ...ARGS };
export const VERBOSE = { verbose: toggle("Show every detail", "v") };
export const NEW_REVISION = {
  message: text("What the revision does", "m"),
  "branch-label": texts("A name for the branch that starts here"),
  "rev-id": text("The id, in place of a random one"),
  "version-path": text("The folder to write it in"),
};

export function newRevisionOptions(flags: InferredOptionTypes<typeof NEW_REVISION>): {
  message?: string;
  branchLabel?: string[];
  revId?: string;
  versionPath?: string;
} {
  return {
    message: flags.message,
    branchLabel: flags["branch-label"],
    revId: flags["rev-id"],
    versionPath: flags["version-path"],
  };
}

export function argsOf({ x = [] }: { x?: string[] }): Record<string, string> {
  return Object.fromEntries(
    x.map((pair) => {
      const [, key, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
      if (key === undefined)
        throw new RevgraphError(
          "usage",
          `-x ${pair} is not key=value\nWrite it as -x ${pair.replaceAll("=", "") || "data"}=true.`,
        );
      return [key, value ?? ""];
    }),
  );
}
