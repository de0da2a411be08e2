import type * as Prompts from "@clack/prompts";
import { displayPath, nativeRequire, RevgraphError, type Questioner } from "@revgraph/migrator";
import type { Flags } from "../command";
import { planList, say } from "./messages";
import type { Reporter } from "./reporter";
import { count, err, plain } from "./style";

/** The user said no, or left the question. The command ends with a status that stops a script, and nothing went wrong. */
export class Declined extends RevgraphError {
  constructor() {
    super("interrupted", "Nothing was changed.");
  }
}

/** Questions are asked only at a terminal. Enter alone gives the answer that keeps the data. */
export function questioner({ yes }: Flags, reporter: Reporter): Questioner | undefined {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return undefined;
  async function ask(question: Prompts.ConfirmOptions, preface?: string): Promise<boolean> {
    reporter.stop();
    if (preface !== undefined) say(preface);
    const prompts = nativeRequire<typeof Prompts>("@clack/prompts");
    const answer = await prompts.confirm({ ...question, output: process.stderr });
    if (typeof answer === "boolean") return answer;
    throw new Declined();
  }
  async function goAhead(preface?: string): Promise<boolean> {
    if (await ask({ message: "Go ahead?", initialValue: false }, preface)) return true;
    throw new Declined();
  }
  return {
    isRename: ({ kind, from, to }) =>
      ask({
        message: `Was the ${kind} ${plain(from)} renamed to ${plain(to)}?`,
        active: "Yes, keep its data",
        inactive: "No, drop it",
        initialValue: true,
      }),
    declaresObjects: ({ count: total, folder }) =>
      ask({
        message: `Write the functions, triggers, views and the like (${total} in all) to ${plain(displayPath(folder))}, as .sql files?`,
        initialValue: true,
      }),
    allowsDowngrade: yes
      ? undefined
      : (plan, tenants) =>
          goAhead(`This will undo${tenants ? `, in ${count(tenants, "tenant")}` : ""}:\n${planList(plan, err)}`),
    allowsSwitch: () => goAhead(),
  };
}
