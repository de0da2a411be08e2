import { keyName, nodesIn, type SyntaxNode } from "@revgraph/core";
import type * as Oxc from "oxc-parser";
import { declarationIn, mentionsIn, namesOf, type Span } from "./mentions";

/** A type's name, which may have dots. */
export interface Reference extends Span {
  readonly name: string;
}

/** The names whose meaning tsc needs in order to write a file's JavaScript. */
export interface EmitNeeds {
  /** The types that become decorator metadata, each with the names that tsc looks up for it. */
  readonly annotations: readonly (Span & { readonly references: readonly Reference[] })[];
  /** Each may be a const enum, whose members are inlined. */
  readonly values: readonly string[];
  /** Those of the values that nothing in the file declares. */
  readonly globals: readonly string[];
  /** What the file's enums are computed from, and what it assigns with `import =` or `export =`. */
  readonly constants: readonly string[];
  /** What stands behind the annotations that name something local to their statement, such as a type parameter. */
  readonly types: readonly string[];
}

/** The fields in which a node declares names. */
const BINDINGS = ["id", "params", "param", "local"];

export function emitNeeds(statements: readonly SyntaxNode[]): EmitNeeds {
  const annotations: EmitNeeds["annotations"][number][] = [];
  const values: SyntaxNode[] = [];
  const constants: SyntaxNode[] = [];
  const types = new Set<string>();
  for (const statement of statements.map(declarationIn)) {
    const nodes = nodesIn(statement);
    const parameters = nodes.filter((it) => it.type === "TSTypeParameter");
    const locals = [
      ...parameters.map(({ name }) => name.name),
      ...nodes.filter((it) => it !== statement).flatMap(namesOf),
    ];
    for (const node of nodes) {
      if (node.type === "MemberExpression" && node.object.type === "Identifier") values.push(node.object);
      if (node.type === "TSEnumMember" || node.type === "TSExportAssignment") constants.push(node);
      if (node.type === "TSImportEqualsDeclaration") constants.push(node.moduleReference);
      if (node.type !== "ClassDeclaration" && node.type !== "ClassExpression") continue;
      for (const type of decoratedTypes(node)) {
        const references = referencesIn(type);
        if (references.some(({ name }) => locals.includes(rootOf(name)))) {
          const own = node.typeParameters?.params.map(({ name }) => name.name) ?? [];
          // The members of a class at the top of the file can see no locals but type parameters.
          const behind =
            node === statement ? namesIn([type, ...parameters]).filter((it) => !own.includes(it)) : namesIn(nodes);
          for (const name of behind) types.add(name);
        } else if (references.length > 0) annotations.push({ start: type.start, end: type.end, references });
      }
    }
  }
  const bindings = nodesIn(statements).flatMap((node) => BINDINGS.map((field) => Reflect.get(node, field) as unknown));
  const declared = new Set(nodesIn(bindings).map((it) => keyName(it)));
  const globals = namesIn(values).filter((name) => !declared.has(name));
  return { annotations, values: namesIn(values), globals, constants: namesIn(constants), types: [...types] };
}

function namesIn(nodes: readonly SyntaxNode[]): string[] {
  return [...new Set(nodes.flatMap((it) => mentionsIn(it)))];
}

export function rootOf(name: string): string {
  return name.split(".")[0] ?? name;
}

function decoratedTypes(owner: Oxc.Class): SyntaxNode[] {
  const isDecorated = (node: SyntaxNode): boolean => "decorators" in node && Boolean(node.decorators?.length);
  const members = owner.body.body.filter((it) => "key" in it);
  const decoratedKeys = members.filter(isDecorated).map(({ key }) => keyName(key));
  return members.flatMap((member) => {
    if (!("kind" in member)) return isDecorated(member) ? typeOf(member) : [];
    const { params, returnType } = member.value;
    // A getter's metadata comes from its setter, and a class's from its constructor.
    const counts =
      [member, ...params].some(isDecorated) ||
      (member.kind === "set" && decoratedKeys.includes(keyName(member.key))) ||
      (member.kind === "constructor" && isDecorated(owner));
    return counts ? [...params.flatMap(typeOf), ...(returnType ? [returnType.typeAnnotation] : [])] : [];
  });
}

function typeOf(node: SyntaxNode): SyntaxNode[] {
  if (node.type === "TSParameterProperty") return typeOf(node.parameter);
  if (node.type === "AssignmentPattern") return typeOf(node.left);
  const type = (node as { typeAnnotation?: Oxc.TSTypeAnnotation | null }).typeAnnotation?.typeAnnotation;
  if (node.type !== "RestElement") return type ? [type] : [];
  if (type?.type === "TSArrayType") return [type.elementType];
  return type?.type === "TSTypeReference" ? (type.typeArguments?.params ?? []) : [];
}

/** Every other form of type gets its metadata from its syntax alone, and type arguments do not count. */
function referencesIn(type: SyntaxNode): Reference[] {
  if (type.type === "TSUnionType" || type.type === "TSIntersectionType") return type.types.flatMap(referencesIn);
  if (type.type === "TSConditionalType") return [type.trueType, type.falseType].flatMap(referencesIn);
  if (type.type !== "TSTypeReference") return [];
  return [{ start: type.typeName.start, end: type.typeName.end, name: dottedName(type.typeName) }];
}

function dottedName(node: SyntaxNode): string {
  return node.type === "TSQualifiedName" ? `${dottedName(node.left)}.${node.right.name}` : (keyName(node) ?? "this");
}
