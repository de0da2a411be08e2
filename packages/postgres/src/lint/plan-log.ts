import type { Connection, Result } from "../connection/connection";
import { isNode, readNodeTree } from "./node-tree";
import { readPlan, type Plan } from "./plan";

export interface LoggedPlan extends Plan {
  /** No statement that changes a definition, or takes a lock by name, had run before it within its block or function. */
  readonly precedesDefinitions: boolean;
}

/**
 * The settings under which the server sends the plan of each query, also of those within blocks, functions and
 * triggers. Unlike auto_explain, they need no superuser. On empty tables the planner would read everything, so it is
 * told to use an index wherever a condition or an order fits one.
 */
export const LOG_PLANS = {
  client_min_messages: "log",
  debug_pretty_print: "off",
  debug_print_plan: "on",
  enable_seqscan: "off",
  enable_indexonlyscan: "off",
  enable_hashjoin: "off",
  enable_mergejoin: "off",
  enable_material: "off",
  jit: "off",
};

/** With this too, the server announces each statement of a block, which shows their order. */
export const LOG_STATEMENTS = { debug_print_parse: "on" };

/** @param holdsStatements the statement is only a block or a call, and LOG_STATEMENTS is in force */
export async function withPlans(
  { transport: { client } }: Connection,
  holdsStatements: boolean,
  send: () => Promise<Result[]>,
): Promise<{ results: Result[]; plans: LoggedPlan[] }> {
  // A loop may plan the same query any number of times.
  const plans = new Map<string, LoggedPlan>();
  let precedesDefinitions = holdsStatements;
  let isOutermost = true;
  const onNotice = ({ detail = "" }: { detail?: string }): void => {
    const isPlan = detail.startsWith("{PLANNEDSTMT");
    const tree = isPlan || (precedesDefinitions && detail.startsWith("{QUERY")) ? readNodeTree(detail) : undefined;
    if (!isNode(tree)) return;
    if (isPlan) plans.set(`${precedesDefinitions} ${detail}`, { ...readPlan(tree), precedesDefinitions });
    else if (tree.fields.utilityStmt !== undefined && !isOutermost) precedesDefinitions = false;
    isOutermost = false;
  };
  client.on("notice", onNotice);
  try {
    return { results: await send(), plans: [...plans.values()] };
  } finally {
    client.off("notice", onNotice);
  }
}
