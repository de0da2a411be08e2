import { displayPath, lineAt, nodesIn, parseSource, RevgraphError } from "@revgraph/core";
import { LINT_KINDS, type LintProblem } from "./problem";

const MARK = "revgraph-allow";
const BLOCKS = ["BlockStatement", "SwitchStatement", "ClassDeclaration"];

/** A comment that accepts findings of some kinds on a range of lines. A checksum overlooks it, as it does any comment. */
export interface Waiver {
  readonly kinds: readonly LintProblem["kind"][];
  readonly reason: string;
  /** Where the comment is, as `path:line`. */
  readonly place: string;
  readonly firstLine: number;
  readonly lastLine: number;
}

/** A waiver covers the statement, function or class below it, or the statement on whose line it stands. */
export function readWaivers(path: string, source: string): Waiver[] {
  if (!source.includes(MARK)) return [];
  const { program, comments } = parseSource(path, source, "revision-file");
  const statements = nodesIn(program).filter(({ type }) => /(Statement|Declaration|Definition)$/.test(type));
  statements.sort((a, b) => a.start - b.start || b.end - a.end);
  return comments.flatMap(({ value, start, end }) => {
    const text = value.replace(/^[\s*]+|[\s*]+$/gm, " ").trim();
    if (!text.startsWith(MARK)) return [];
    const line = lineAt(source, start);
    const place = `${displayPath(path)}:${line}`;
    const isOnLine = (offset: number): boolean => offset <= start && lineAt(source, offset) === line;
    const around = statements.findLast((node) => node.start <= start && start < node.end);
    const next = statements.find((node) => node.start >= end && node.end <= (around?.end ?? Infinity));
    const covered =
      statements.findLast((node) => isOnLine(node.end)) ??
      // Behind the opening of a block, or among the arguments of a call, it is not above a statement.
      (around && (isOnLine(around.start) || (!next && !BLOCKS.includes(around.type))) ? around : next);
    if (!covered) throw malformed(place, "stands above no statement");
    const range = { firstLine: lineAt(source, covered.start), lastLine: lineAt(source, covered.end) };
    return { ...readText(text.slice(MARK.length), place), place, ...range };
  });
}

function readText(text: string, place: string): Pick<Waiver, "kinds" | "reason"> {
  const [list = "", ...rest] = text.split(":");
  const names = list.split(/[\s,]+/).filter(Boolean);
  const reason = rest.join(":").replace(/\s+/g, " ").trim();
  const kinds = LINT_KINDS.filter((kind) => names.includes(kind));
  const unknown = names.find((name) => !kinds.some((kind) => kind === name));
  if (unknown !== undefined) throw malformed(place, `names "${unknown}", which is no kind of finding`);
  if (kinds.length === 0) throw malformed(place, "names no kind of finding");
  if (reason === "") throw malformed(place, "gives no reason");
  return { kinds, reason };
}

function malformed(place: string, problem: string): RevgraphError {
  return new RevgraphError(
    "revision-file",
    `${place}: the waiver ${problem}\nAbove the call, write: // ${MARK} <kind>: <reason>\nThe kinds are ${LINT_KINDS.join(", ")}.`,
  );
}
