import type { SyntaxTree } from "../sql/syntax-tree";
import type { Comparisons } from "./comparisons";
import type { Look } from "./look";
import type { Overwrite } from "./overwrites";
import type { LoggedPlan } from "./plan-log";

/** All that was seen of one statement. */
export interface Observation {
  readonly tree: SyntaxTree;
  readonly before: Look;
  readonly after: Look;
  readonly plans: readonly LoggedPlan[];
  readonly comparisons: Comparisons;
  readonly overwrites: readonly Overwrite[];
  /** It ran outside a transaction, so its locks and counts were gone before anyone could look. */
  readonly isBare: boolean;
}
