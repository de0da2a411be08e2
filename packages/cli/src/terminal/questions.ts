import type * as Prompts from "@clack/prompts";
import { nativeRequire, RevgraphError, type Questioner } from "@revgraph/migrator";
import type { Flags } from "../command";
import { planList, say } from "./messages";
import { err, plain } from "./style";

/** Questions are asked only at a terminal. */
export function questioner({ yes }: Flags): Questioner | undefined {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return undefined;
  return {
    isRename: ({ kind, from, to }) => confirm(`Was the ${kind} ${plain(from)} renamed to ${plain(to)}?`),
    allowsDowngrade: yes
      ? undefined
      : (plan) => {
          say(`This will undo:\n${planList(plan, err)}`);
          return confirm("Go ahead?");
        },
  };
}

async function confirm(message: string): Promise<boolean> {
  const prompts = nativeRequire<typeof Prompts>("@clack/prompts");
  const answer = await prompts.confirm({ message, initialValue: false, output: process.stderr });
  if (typeof answer === "boolean") return answer;
  throw new RevgraphError("interrupted", "interrupted\nNothing was changed.");
}
