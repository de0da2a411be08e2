import type { Migrator } from "@revgraph/migrator";
import type { Argv } from "yargs";
import type { Flags } from "./command";
import { COMMANDS } from "./commands";

const REVISION_FLAGS = ["--onto", "--head", "--depends-on"];
const REVISION_WORD = /[<[](target|revision|names)/;

/** Completes ids and labels where a revision goes, and leaves the rest to yargs. Gives a way to wait for the answer. */
export function addCompletion(
  parser: Argv,
  argv: readonly string[],
  open: (flags: Flags) => Promise<Migrator>,
): () => Promise<void> {
  let answered = Promise.resolve();

  async function namesIn(flags: object): Promise<string[]> {
    try {
      const { revisions } = await (await open({ ...flags, words: [] })).history();
      return revisions.flatMap(({ revision, branchLabels }) => [revision, ...branchLabels]);
    } catch {
      // An error message would garble the line that is being typed.
      return [];
    }
  }

  function complete(word: string, flags: { _: unknown[] }, usual: () => void, done: (names: string[]) => void): void {
    const name = flags._.map(String).find((it) => it !== "revgraph");
    const usage = COMMANDS.find((command) => command.usage.startsWith(`${name} `))?.usage ?? "";
    const takesRevision = REVISION_FLAGS.includes(argv.at(-2) ?? "") || (REVISION_WORD.test(usage) && word !== name);
    if (!takesRevision || word.startsWith("-")) return usual();
    answered = namesIn(flags).then((names) =>
      done(["head", "heads", "base", ...names].filter((it) => it.startsWith(word))),
    );
  }

  // yargs' types lack this form of the callback.
  parser.completion("completion", "Print a script for shell completion", complete as never);
  return () => answered;
}
