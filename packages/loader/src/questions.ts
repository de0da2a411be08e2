import { nodesIn, parseSource, type SyntaxNode } from "@revgraph/core";
import { rootOf } from "./emit-needs";
import type { Task } from "./slice";
import type { Source } from "./sources";
import type { Change } from "./view";

/** Which metadata does this type's name give in this file? */
export interface Question extends Task {
  readonly name: string;
}

export interface Answer {
  /** A key of `STAND_INS`, or `Class` where the metadata is whatever the name holds at run time. */
  readonly metadata: string;
  /** The name is imported and is a value too, so that using it in an annotation makes its module load. */
  readonly isValue: boolean;
}

/** For each kind of metadata, a type that gives it and depends on nothing. */
const STAND_INS: Readonly<Record<string, string>> = {
  Array: "[]",
  BigInt: "bigint",
  Boolean: "boolean",
  Function: "() => void",
  Number: "number",
  Object: "unknown",
  String: "string",
  Symbol: "symbol",
  Void: "void",
};

export function hasStandIn(metadata: string): boolean {
  return Object.hasOwn(STAND_INS, metadata);
}

/** Code for the end of the questions' file, from whose JavaScript `readAnswers` takes the answers. */
export function probe(questions: readonly Question[]): Change {
  const lines = questions.flatMap(({ source, name }, index) => {
    const isImported = source.parts.some(({ names, imports }) => imports.length > 0 && names.includes(rootOf(name)));
    return [
      `{ class __Question { @__ask${index} member: ${name} } }`,
      isImported ? `export { ${rootOf(name)} as __value${index} };` : "",
    ];
  });
  return { ending: lines.join("\n") };
}

/** Null for each question that tsc did not get to see. */
export function readAnswers(questions: readonly Question[], javascript: string): (Answer | null)[] {
  const nodes = nodesIn(parseSource("questions.js", javascript, "data-source").program);
  const names = new Set(nodes.map(nameOf));
  const decorations = nodes.flatMap((it) => (it.type === "ArrayExpression" ? [it.elements] : []));
  return questions.map(({ name }, index) => {
    const [, call] = decorations.find(([first]) => nameOf(first) === `__ask${index}`) ?? [];
    if (call?.type !== "CallExpression") return null;
    const [, value] = call.arguments;
    // An old target gets `typeof BigInt === "function" ? BigInt : Object`.
    const written = value?.type === "ConditionalExpression" ? value.consequent : value;
    const metadata = written?.type === "UnaryExpression" ? "Void" : nameOf(written);
    return {
      metadata: metadata !== name && hasStandIn(metadata) ? metadata : "Class",
      isValue: names.has(`__value${index}`),
    };
  });
}

/** Replaces each answered name by its stand-in, so that the file compiles without the declarations behind the name. */
export function withStandIns(source: Source, answers: ReadonlyMap<string, Answer | null>): Change {
  const edits = [];
  const kept = [];
  for (const annotation of source.needs?.annotations ?? []) {
    for (const { start, end, name } of annotation.references) {
      const answer = answers.get(name);
      if (!answer || answer.metadata === "Class") continue;
      edits.push({ start, end, text: `__${answer.metadata}` });
      // The order in which circular imports load depends on which imports are kept. This code keeps one, and never runs.
      if (answer.isValue)
        kept.push(
          `;() => { class __Kept { @__Kept member: ${source.text.slice(annotation.start, annotation.end)} } };`,
        );
    }
  }
  const types = Object.entries(STAND_INS).map(([metadata, type]) => `type __${metadata} = ${type};`);
  return { edits, ending: [...types, ...new Set(kept)].join("\n") };
}

function nameOf(node: SyntaxNode | null | undefined): string {
  return node?.type === "Identifier" ? node.name : "";
}
