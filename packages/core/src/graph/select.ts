import { RevgraphError } from "../error";
import { listRevisions, type RevisionGraph } from "./revision-graph";
import { parseRange, parseTarget, type Target } from "./target";
import { ambiguousPath, BASE, walk } from "./walk";

/** An id, a label, a prefix of exactly one id, or `head`. */
export function resolveName(graph: RevisionGraph, name: string): string {
  const exact = graph.has(name) ? name : graph.labelled(name);
  if (exact !== undefined) return exact;
  const squash = graph.squashes.standInFor(name);
  if (squash !== undefined) {
    throw new RevgraphError(
      "unknown",
      `revision ${name} is replaced by the squash ${squash}, and its file is gone\n` +
        `Name ${squash}, or use a checkout from before \`revgraph squash --prune\`.`,
    );
  }
  const matches =
    name === "head" ? onlyHead(graph, graph.heads, name) : graph.order.filter((id) => id.startsWith(name));
  if (matches.length > 1) {
    throw new RevgraphError(
      "ambiguous",
      `"${name}" is the start of ${matches.length} ids\n${listRevisions(graph, matches.toSorted())}\nType more of the id.`,
    );
  }
  if (matches[0] !== undefined) return matches[0];
  const labels = graph.labelNames.length > 0 ? ` The labels are: ${graph.labelNames.join(", ")}.` : "";
  throw new RevgraphError(
    "unknown",
    `no revision or label matches "${name}"\n\`revgraph history\` lists the revisions.${labels}`,
  );
}

export function lineOf(graph: RevisionGraph, target: Target): Set<string> | undefined {
  return target.line === undefined ? undefined : graph.line(resolveName(graph, target.line));
}

/** The revisions that an anchored target names, after its steps. Empty for `base`. */
export function resolveAnchored(graph: RevisionGraph, target: Target): string[] {
  const line = lineOf(graph, target);
  const anchors = resolveAnchor(graph, target, line);
  if (target.steps === 0) return anchors;
  if (anchors.length > 1) throw ambiguousPath(graph, target.text, `there are ${anchors.length} heads`, anchors);
  const reached = walk(graph, anchors[0] ?? BASE, target.steps, target.text, line);
  return reached === BASE ? [] : [reached];
}

/** The revisions that a target names, for commands that have no database to count steps from. */
export function selectRevisions(graph: RevisionGraph, text: string): string[] {
  const target = parseTarget(text);
  if (target.anchor !== undefined) return resolveAnchored(graph, target);
  throw new RevgraphError(
    "usage",
    `"${text}" counts from where a database stands, which has no meaning here\nName a revision, as in head-1.`,
  );
}

/** The revisions from one target up to another, both included, in order. `current` stands for the given revisions. */
export function selectRange(graph: RevisionGraph, text: string, current: readonly string[] = []): string[] {
  const range = parseRange(text);
  if (!range) throw new RevgraphError("usage", `"${text}" is not a range\nWrite it as from:to, such as ${text}:heads.`);
  const isRelative = (side?: string): boolean => /^[+-]\d+$/.test(side ?? "");
  const select = (side: string | undefined, other: string | undefined): readonly string[] => {
    if (side === undefined) return [];
    if (side === "current" && !graph.has(side) && !graph.labelled(side)) return current;
    if (!isRelative(side) || isRelative(other)) return selectRevisions(graph, side);
    return select(other ?? (side.startsWith("-") ? "head" : "base"), undefined).flatMap((id) =>
      selectRevisions(graph, id + side),
    );
  };
  const from = select(range.from, range.to);
  const upTo = range.to === undefined ? new Set(graph.order) : graph.withNeeds(select(range.to, range.from));
  const onward = from.length > 0 ? graph.withDependents(from) : upTo;
  const selected = graph.order.filter((id) => upTo.has(id) && onward.has(id));
  if (selected.length === 0 && from.length > 0) {
    throw new RevgraphError(
      "out-of-range",
      `no path leads from ${range.from} up to ${range.to}\nPut the older revision first.`,
    );
  }
  return selected;
}

function resolveAnchor(graph: RevisionGraph, { anchor, line: label }: Target, line?: ReadonlySet<string>): string[] {
  const heads = graph.heads.filter((id) => !line || line.has(id));
  if (anchor === undefined || anchor === BASE) return [];
  if (anchor === "heads") return line ? heads : graph.tips(heads);
  if (anchor === "head") return onlyHead(graph, heads, label === undefined ? "head" : `${label}@head`);
  return [resolveName(graph, anchor)];
}

function onlyHead(graph: RevisionGraph, heads: readonly string[], text: string): string[] {
  if (heads.length <= 1) return [...heads];
  const them = heads.length === 2 ? "both" : "all";
  throw new RevgraphError(
    "multiple-heads",
    `the history has ${heads.length} heads, so "${text}" is ambiguous\n${listRevisions(graph, heads)}\n` +
      `Join them with \`revgraph merge\`, or apply ${them} with \`revgraph upgrade ${text}s\`.`,
  );
}
