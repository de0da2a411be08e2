import { digest, keyName, nativeRequire, nodesIn, type SyntaxNode } from "@revgraph/core";
import type * as Oxc from "oxc-parser";
import { emitNeeds, type EmitNeeds } from "./emit-needs";
import { declarationIn, mentionsIn, namesOf, nodesWithin, specifierOf, type Span } from "./mentions";

/** One declaration, or one name that is imported or exported. The span is that of its top-level statement. */
export interface Part extends Span {
  readonly kind: SyntaxNode["type"] | "link" | "directives";
  /** `X` in the file, `export X`, `export *`, `global X`, or `augment X` for what `declare module` adds to. */
  readonly names: readonly string[];
  /** Of the declaration's text. A link has its form here, such as `type`. */
  readonly digest: string;
  readonly mentions: readonly string[];
  /** The mentions outside the members of its object types. Absent where a type is computed, maybe from such members. */
  readonly surface?: readonly string[];
  /** The name `*` stands for all of a module's exports. */
  readonly imports: readonly (readonly [specifier: string, name: string])[];
  /** Counts for files that do not import it. */
  readonly isAmbient?: boolean;
  readonly computesTypes?: boolean;
}

/** What one file says by itself, so that it can be cached by content. */
export interface Outline {
  readonly isModule: boolean;
  readonly parts: readonly Part[];
  readonly specifiers: readonly { readonly start: number; readonly value: string; readonly isTypeOnly: boolean }[];
  /** Present where the file has decorators. */
  readonly needs?: EmitNeeds;
}

const MODULE_SYNTAX = [
  "ImportDeclaration",
  "ExportAllDeclaration",
  "ExportDefaultDeclaration",
  "ExportNamedDeclaration",
  "TSExportAssignment",
];
export const DECLARATIONS = /\.d\.[cm]?ts$/;
const SURFACED = ["TSTypeAliasDeclaration", "TSInterfaceDeclaration", "TSEnumDeclaration"];
const CONTAINERS = ["TSTypeLiteral", "TSInterfaceBody", "TSArrayType", "TSFunctionType"];
const COMPUTED = ["TSTypeQuery", "TSIndexedAccessType", "TSConditionalType", "TSTypeOperator", "TSImportType"];

/** Null for a file with a syntax error. */
export function outlineOf(path: string, text: string): Outline | null {
  const { parseSync } = nativeRequire<typeof Oxc>("oxc-parser");
  const parsed = parseSync(path, text, { sourceType: "unambiguous", astType: "ts", preserveParens: false });
  if (parsed.errors.length > 0) return null;
  const { body } = parsed.program;
  const isModule = body.some((it) =>
    it.type === "TSImportEqualsDeclaration" ? specifierOf(it.moduleReference) : MODULE_SYNTAX.includes(it.type),
  );
  const directives = parsed.comments
    .filter(({ type, value, end }) => type === "Line" && value.startsWith("/") && end <= (body[0]?.start ?? end))
    .map(({ start, end, value }): Part => ({
      ...link({ start, end }, [], value),
      kind: "directives",
      isAmbient: true,
    }));
  const nodes = nodesIn(body);
  return {
    isModule,
    parts: [...directives, ...body.flatMap((it) => linksOf(it) ?? declarationsOf(it, text, path, isModule))],
    specifiers: nodes.flatMap((node) => {
      const literal = specifierOf(node);
      const { importKind, exportKind } = node as { importKind?: string; exportKind?: string };
      const isTypeOnly = (importKind ?? exportKind) === "type" || node.type === "TSImportType";
      return literal ? [{ start: literal.start, value: literal.value, isTypeOnly }] : [];
    }),
    needs: nodes.some(({ type }) => type === "Decorator") ? emitNeeds(body) : undefined,
  };
}

function link({ start, end }: Span, names: string[], form: string, name?: string, specifier?: string): Part {
  return {
    start,
    end,
    kind: "link",
    names,
    digest: form,
    mentions: name !== undefined && specifier === undefined ? [name] : [],
    imports: name !== undefined && specifier !== undefined ? [[specifier, name]] : [],
  };
}

/** The parts of a statement that only passes names on. */
function linksOf(node: SyntaxNode): Part[] | undefined {
  if (node.type === "ImportDeclaration" && node.specifiers.length === 0)
    return [link(node, [], "value", "*", node.source.value)];
  if (node.type === "ImportDeclaration")
    return node.specifiers.map((it) => {
      const isNamed = it.type === "ImportSpecifier";
      const name = isNamed ? keyName(it.imported) : it.type === "ImportDefaultSpecifier" ? "default" : "*";
      return link(
        node,
        [it.local.name],
        isNamed && it.importKind === "type" ? "type" : `${node.importKind}`,
        name,
        node.source.value,
      );
    });
  if (node.type === "ExportAllDeclaration")
    return [
      link(
        node,
        [`export ${node.exported ? keyName(node.exported) : "*"}`],
        `${node.exportKind}`,
        "*",
        node.source.value,
      ),
    ];
  if (node.type === "ExportNamedDeclaration" && !node.declaration)
    return node.specifiers.map(({ exported, local, exportKind }) =>
      link(
        node,
        [`export ${keyName(exported)}`],
        `${node.exportKind} ${exportKind}`,
        keyName(local),
        node.source?.value,
      ),
    );
  if (node.type === "ExportDefaultDeclaration" && node.declaration.type === "Identifier")
    return [link(node, ["export default"], "value", node.declaration.name)];
  return undefined;
}

function declarationsOf(statement: SyntaxNode, text: string, path: string, isModule: boolean): Part[] {
  const part = (node: SyntaxNode, names: string[], isAmbient?: boolean): Part => {
    const nodes = nodesIn(node);
    const surface = nodesWithin(node, CONTAINERS);
    const augmented = node.type === "TSModuleDeclaration" ? keyName(node.id, true) : undefined;
    return {
      start: statement.start,
      end: statement.end,
      kind: node.type,
      names,
      digest: digest(text.slice(node.start, node.end)),
      mentions: mentionsIn(node),
      surface: SURFACED.includes(node.type) && !computesTypes(surface) ? mentionsIn(node, CONTAINERS) : undefined,
      imports: [
        ...nodes.flatMap((it) => {
          const literal = specifierOf(it);
          const name = (it.type === "TSImportType" && it.qualifier && keyName(it.qualifier)) || "*";
          return literal ? [[literal.value, name] as const] : [];
        }),
        ...(augmented === undefined ? [] : namesInside(node).map((name) => [augmented, name] as const)),
      ],
      isAmbient,
      computesTypes: computesTypes(nodes.filter(({ type }) => type !== "TSImportType")) || undefined,
    };
  };
  const global = (node: SyntaxNode): Part[] => {
    const names = namesOf(declarationIn(node)).map((name) => `global ${name}`);
    return names.length > 0 ? [part(declarationIn(node), names, true)] : [];
  };
  if (statement.type === "TSModuleDeclaration" && statement.kind === "global")
    return statement.body.body.flatMap(global);
  if (statement.type === "TSModuleDeclaration" && statement.id.type === "Literal")
    return [
      part(
        statement,
        namesInside(statement).map((name) => `augment ${name}`),
        true,
      ),
    ];
  if (!isModule) return global(statement);
  if (statement.type === "TSExportAssignment") return [part(statement, ["export *"])];
  const node = declarationIn(statement);
  const extended = extendedName(node);
  if (extended !== undefined) return [part(node, [extended])];
  const names = namesOf(node);
  // A declaration file exports even what it does not mark.
  const isExported = node !== statement || DECLARATIONS.test(path);
  const exported = statement.type === "ExportDefaultDeclaration" ? ["default"] : isExported ? names : [];
  return names.length + exported.length > 0
    ? [part(node, [...names, ...exported.map((name) => `export ${name}`)])]
    : [];
}

/** `f.kind = 1` adds to the type of the function `f`. */
function extendedName(node: SyntaxNode): string | undefined {
  if (node.type !== "ExpressionStatement" || node.expression.type !== "AssignmentExpression") return undefined;
  const { left } = node.expression;
  return left.type === "MemberExpression" && left.object.type === "Identifier" ? left.object.name : undefined;
}

function computesTypes(nodes: readonly SyntaxNode[]): boolean {
  return nodes.some(({ type }) => COMPUTED.includes(type));
}

function namesInside(module: SyntaxNode): string[] {
  const { body } = module as Oxc.TSModuleDeclaration;
  return body?.body.flatMap((it) => namesOf(declarationIn(it))) ?? [];
}
