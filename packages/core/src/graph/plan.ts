import { RevgraphError } from "../error";
import { appliedBy, entriesFor } from "./applied";
import { listRevisions, type RevisionGraph } from "./revision-graph";
import { lineOf, resolveAnchored, resolveName } from "./select";
import { parseTarget, type Target } from "./target";
import { ambiguousPath, BASE, walk } from "./walk";

type Applied = ReadonlySet<string>;

/** The revisions that an upgrade has to reach. */
export function upgradeGoals(graph: RevisionGraph, applied: Applied, text: string): string[] {
  const target = parseTarget(text);
  if (target.anchor !== undefined) return resolveAnchored(graph, target);
  if (target.steps < 0) throw wrongWay(target, "upgrade", "downgrade");
  const line = lineOf(graph, target);
  let starts = graph.tips(applied).filter((id) => !line || line.has(id));
  if (line && starts.length === 0) {
    const onLine = [...applied].filter((id) => line.has(id));
    const needed = new Set(onLine.flatMap((id) => graph.needs(id)));
    starts = onLine.filter((id) => !needed.has(id)).sort();
  }
  return [walk(graph, onlyStart(graph, target, starts) ?? BASE, target.steps, text, line)];
}

/** The goals and all they need, less what is applied. */
export function planUpgrade(graph: RevisionGraph, applied: Applied, goals: readonly string[]): string[] {
  return graph.inOrder(graph.withNeeds(goals)).filter((id) => !applied.has(id));
}

/**
 * What runs for the pending revisions. A squash was made on an empty database, so only a new one takes it, and takes it
 * first: the originals may have coped with what another line leaves, as `IF NOT EXISTS` does.
 */
export function withShortcuts(graph: RevisionGraph, pending: readonly string[], isNew = true): string[] {
  const { squashes } = graph;
  const squash = squashes.all.findLast(
    ({ id, isOutdated }) => isNew && !isOutdated && squashes.isShortcut(id) && pending.includes(id),
  );
  if (!squash) return graph.withoutShortcuts(pending);
  const covered = graph.withNeeds([squash.id]);
  return [squash.id, ...graph.withoutShortcuts(pending.filter((id) => !covered.has(id)))];
}

/** The lowest revisions that a downgrade undoes. */
export function downgradeRoots(graph: RevisionGraph, applied: Applied, text: string): readonly string[] {
  const target = parseTarget(text);
  const roots = rootsOf(graph, applied, target).map((id) => graph.squashes.firstNameOf(id));
  // What undid one revision or one branch before the prune must not empty the database after it.
  const isMeant = (id: string): boolean => text === BASE || text === `${id}@${BASE}`;
  const squash = roots.find((id) => graph.get(id).replaces?.[0] && applied.has(id) && !isMeant(id));
  if (squash === undefined) return roots;
  throw new RevgraphError(
    "out-of-range",
    `"${text}" would undo the squash ${squash}, and with it all that its ${graph.get(squash).replaces?.length} revisions made\n` +
      `If that is what you want, use the target ${squash}@base. To undo only some of them, use a checkout that has their files.`,
  );
}

function rootsOf(graph: RevisionGraph, applied: Applied, target: Target): readonly string[] {
  const { text } = target;
  if (target.anchor === undefined) return [relativeRoot(graph, applied, target)];
  if (target.anchor === BASE && target.steps === 0) {
    return target.line === undefined ? graph.bases : [resolveName(graph, target.line)];
  }
  const kept = resolveAnchored(graph, target);
  if (kept.length === 0 && target.steps < 0) return resolveAnchored(graph, { ...target, steps: target.steps + 1 });
  const missing = kept.filter((id) => !applied.has(id));
  if (missing.length > 0) {
    throw new RevgraphError(
      "not-applied",
      `cannot downgrade to "${text}", which is not applied\n${listRevisions(graph, missing)}\n` +
        `Go there with \`revgraph upgrade ${text}\`, or see what is applied with \`revgraph history -i\`.`,
    );
  }
  return kept.flatMap((id) => graph.children(graph.squashes.lastNameOf(id)));
}

/** Every applied revision that is a root or needs one, dependents first. */
export function planDowngrade(graph: RevisionGraph, applied: Applied, roots: readonly string[]): string[] {
  return graph
    .withoutShortcuts(graph.inOrder(graph.withDependents(roots)))
    .filter((id) => applied.has(id))
    .reverse();
}

/** What is applied after an upgrade to the targets and then a downgrade to them. */
export function planStamp(graph: RevisionGraph, applied: Applied, texts: readonly string[]): Set<string> {
  const targets = texts.map(parseTarget);
  const goesUp = targets.filter(({ anchor, steps }) => anchor !== undefined || steps > 0);
  const goesDown = targets.filter(({ anchor, steps }) => anchor !== undefined || steps < 0);
  const wanted = graph.withNeeds(goesUp.flatMap(({ text }) => upgradeGoals(graph, applied, text)));
  const result = appliedBy(graph, entriesFor(graph, [...applied, ...wanted]));
  const roots = goesDown.flatMap(({ text }) => downgradeRoots(graph, result, text)).filter((id) => !wanted.has(id));
  for (const id of planDowngrade(graph, result, roots)) result.delete(id);
  return appliedBy(graph, entriesFor(graph, result));
}

function relativeRoot(graph: RevisionGraph, applied: Applied, target: Target): string {
  if (target.steps > 0) throw wrongWay(target, "downgrade", "upgrade");
  const line = lineOf(graph, target);
  const isAppliedOnLine = (id: string): boolean => applied.has(id) && line?.has(id) === true;
  const starts = line
    ? [...applied].filter((id) => line.has(id) && !graph.children(id).some(isAppliedOnLine)).sort()
    : graph.tips(applied);
  const root = walk(graph, onlyStart(graph, target, starts) ?? BASE, target.steps + 1, target.text);
  if (root !== BASE) return root;
  throw new RevgraphError(
    "out-of-range",
    `"${target.text}" undoes more revisions than are applied\n\`revgraph history -i\` shows what is applied.`,
  );
}

function onlyStart(graph: RevisionGraph, { text, steps }: Target, starts: readonly string[]): string | undefined {
  if (starts.length <= 1) return starts[0];
  const example = `${starts[0]}${steps > 0 ? "+" : ""}${steps}`;
  throw ambiguousPath(graph, text, `the database is at ${starts.length} revisions`, starts, example);
}

function wrongWay({ text }: Target, command: string, other: string): RevgraphError {
  return new RevgraphError("out-of-range", `${command} cannot go to "${text}"\nUse \`revgraph ${other} ${text}\`.`);
}
