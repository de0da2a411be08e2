import type { RevisionInfo } from "@revgraph/migrator";
import { firstLine } from "../terminal/style";

const MAX_MESSAGE = 40;

export const FILLS = { current: "#a7e3b4", applied: "#e2f5e6", pending: "#ffffff", unknown: "#f3f5f8" };

export interface DiagramNode {
  readonly id: string;
  /** The id, the message and the marks, as far as there are any. */
  readonly lines: readonly string[];
  readonly message: string;
  readonly status: keyof typeof FILLS;
  readonly isMerge: boolean;
}

/** What every picture shows, oldest first. Edges run from a revision to one that needs it. */
export interface Diagram {
  readonly nodes: readonly DiagramNode[];
  readonly edges: readonly { readonly from: string; readonly to: string; readonly isDependency: boolean }[];
}

export function toDiagram(newestFirst: readonly RevisionInfo[]): Diagram {
  const revisions = newestFirst.toReversed();
  const shown = new Set(revisions.map(({ revision }) => revision));
  return {
    nodes: revisions.map(({ revision, message, parents, children, branchLabels, status, replaces }) => {
      const characters = [...firstLine(message).replace(/[\t\ufffe\uffff\p{Cs}]/gu, " ")];
      const short =
        characters.length > MAX_MESSAGE ? `${characters.slice(0, MAX_MESSAGE - 1).join("")}…` : characters.join("");
      const marks = [
        status,
        children.length === 0 && "head",
        parents.length > 1 && "merge",
        replaces && `squash of ${replaces.length}`,
        ...branchLabels.map((label) => `label: ${label}`),
      ].filter(Boolean);
      return {
        id: revision,
        lines: [revision, short, marks.join(", ")],
        message: characters.join(""),
        status: status ?? "unknown",
        isMerge: parents.length > 1,
      };
    }),
    edges: revisions.flatMap(({ revision: to, parents, dependsOn }) =>
      [...new Set([...parents, ...dependsOn])]
        .filter((id) => shown.has(id))
        .map((from) => ({ from, to, isDependency: !parents.includes(from) })),
    ),
  };
}
