import { RevgraphError } from "@revgraph/core";
import type { SqlFile } from "@revgraph/database";
import {
  isRoutine,
  isView,
  labelOf,
  placeOf,
  unqualified,
  type Comment,
  type Declaration,
  type ObjectRef,
} from "@revgraph/schema-diff";
import type { CommentStmt } from "libpg-query";
import { parseStatements, SqlSyntaxError, type SyntaxTree } from "../sql/syntax-tree";
import { saidBy, Unsupported } from "./definition";
import { StatementText } from "./statement-text";
import { dotted, nodes, strings, typeText } from "./tree-parts";

type Open = Declaration & { readonly comments: Comment[] };

/** What the files declare, each with its comments. Names in the default schema come without it. */
export async function readDeclarations(files: readonly SqlFile[], defaultSchema: string): Promise<Declaration[]> {
  const plain = <Name extends Pick<ObjectRef, "schema" | "args">>(name: Name): Name => ({
    ...name,
    schema: name.schema === defaultSchema ? undefined : name.schema,
    args: name.args?.map((type) => unqualified(type, defaultSchema)),
  });
  const declared = new Map<string, Open>();
  const comments: [CommentStmt, place: string][] = [];
  for (const file of files) {
    for (const { tree, sql, line } of await statementsOf(file)) {
      const place = `${file.path}:${line}`;
      if (tree.CommentStmt) {
        comments.push([tree.CommentStmt, place]);
        continue;
      }
      // A revision runs in a transaction, and how an index is built is no part of what it is.
      const text = tree.IndexStmt?.concurrent ? new StatementText(sql).without("concurrently") : sql;
      for (const said of refusingAt(place, () => saidBy(tree, text))) {
        const ref = plain(said.ref);
        const key = labelOf(isView(ref) ? { ...ref, kind: "view" } : ref);
        const earlier = declared.get(key);
        if (earlier && ref.kind !== "schema")
          throw refusal(place, `the ${labelOf(ref)} is declared already, at ${earlier.place}`, "Keep one of the two.");
        declared.set(key, {
          ...said,
          ref,
          spelt: labelOf(said.ref),
          on: said.on && plain(said.on),
          uses: said.uses?.map(plain),
          place,
          comments: [],
        });
      }
    }
  }
  const all = [...declared.values()];
  for (const [statement, place] of comments) {
    const { refs, column } = refusingAt(place, () => subjectOf(statement));
    const [owner, second] = all.filter(({ ref }) => refs.some((it) => names(plain(it), ref)));
    const subject = labelOf(plain(refs[0] as ObjectRef));
    if (second) throw refusal(place, `the comment fits more than one ${subject}`, "Give the types of its arguments.");
    if (!owner)
      throw refusal(
        place,
        `the comment is on ${column === undefined ? `the ${subject}` : `a column of ${refs[0]?.name}`}, which the files do not declare`,
        "Correct the name. Tables and their columns get their comments from the entities.",
      );
    if (owner.comments.some((it) => it.column === column))
      throw refusal(place, `the ${labelOf(owner.ref)} has this comment already`, "Keep one of the two.");
    if (statement.comment) owner.comments.push({ column, text: statement.comment });
  }
  return all;
}

const refusal = (place: string, problem: string, remedy: string): RevgraphError =>
  new RevgraphError("objects", `${place}: ${problem}\n${remedy}`);

function refusingAt<T>(place: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof Unsupported ? new RevgraphError("objects", `${place}: ${error.message}`) : error;
  }
}

async function statementsOf({ path, text }: SqlFile): ReturnType<typeof parseStatements> {
  return parseStatements(text).catch((error: unknown) => {
    if (!(error instanceof SqlSyntaxError)) throw error;
    const shown = text.split("\n")[error.line - 1]?.trim().slice(0, 160);
    throw refusal(
      `${path}:${error.line}`,
      error.message,
      `  | ${shown}\nCorrect the SQL. Each statement ends in a semicolon.`,
    );
  });
}

/** A routine may be named without its arguments. */
function names(given: ObjectRef, declared: Declaration["ref"]): boolean {
  if (given.name !== declared.name) return false;
  if (isRoutine(given) && !given.args) return placeOf(given) === placeOf(declared);
  return labelOf(given) === labelOf(declared);
}

const COMMENTED: Readonly<Record<string, ObjectRef["kind"][]>> = {
  OBJECT_FUNCTION: ["function"],
  OBJECT_PROCEDURE: ["procedure"],
  OBJECT_ROUTINE: ["function", "procedure"],
  OBJECT_TRIGGER: ["trigger"],
  OBJECT_POLICY: ["policy"],
  OBJECT_INDEX: ["index"],
  OBJECT_VIEW: ["view"],
  OBJECT_MATVIEW: ["materialized view"],
  OBJECT_SEQUENCE: ["sequence"],
  OBJECT_DOMAIN: ["domain"],
  OBJECT_TYPE: ["type", "domain"],
  OBJECT_EXTENSION: ["extension"],
  OBJECT_COLUMN: ["view", "materialized view", "type"],
};

/** What a comment may be on. */
function subjectOf({ objtype = "OBJECT_TABLE", object }: CommentStmt): { refs: ObjectRef[]; column?: string } {
  const kinds = COMMENTED[objtype];
  if (!kinds)
    throw new Unsupported(
      "only what the files declare can have its comment there",
      "Give a table's comment in its entity, and any other in a revision, with op.execute.",
    );
  const { ObjectWithArgs: routine, List, TypeName } = object as SyntaxTree;
  const path = strings(routine?.objname ?? List?.items ?? TypeName?.names ?? [object as never]);
  const member = ["OBJECT_TRIGGER", "OBJECT_POLICY", "OBJECT_COLUMN"].includes(objtype) ? path.pop() : undefined;
  const name = dotted(path);
  if (objtype === "OBJECT_COLUMN") return { refs: kinds.map((kind) => ({ kind, ...name })), column: member };
  const args =
    routine && !routine.args_unspecified ? nodes(routine.objargs).map((it) => typeText(it.TypeName)) : undefined;
  const within = member === undefined ? {} : { name: member, table: name.name };
  return { refs: kinds.map((kind) => ({ kind, ...name, args, ...within })) };
}
