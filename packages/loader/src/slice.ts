import { dirname, resolve } from "node:path";
import { digest } from "@revgraph/core";
import type { Part } from "./outline";
import { bringsTypes, isInstalled, packageFolder } from "./resolve";
import type { Located, Source, Sources } from "./sources";

/**
 * How much of a declaration counts.
 * - `value`: what kind of thing it is, and an enum's values.
 * - `surface`: which type it is, but not the types of its members.
 * - `constant`: all that an enum's member may be computed from, for which a package's own declarations are enough.
 * - `deep`: everything.
 */
type Depth = "value" | "surface" | "constant" | "deep";

/** Globals that need no package, and make nothing of a type's members. One that is missing here costs only time. */
const STANDARD = new Set([
  ...["const", "undefined", "Array", "ReadonlyArray", "Date", "Map", "Set", "Promise"],
  ...["Boolean", "Function", "Number", "Object", "String"],
  ...["NonNullable", "Omit", "Partial", "Pick", "Readonly", "Record", "Required"],
]);
const MAY_HOLD_ENUMS = ["TSEnumDeclaration", "TSModuleDeclaration", "TSImportEqualsDeclaration", "TSExportAssignment"];

/** Something for tsc to do about a file. The key covers the slice, which is all of the project that the result depends on. */
export interface Task {
  readonly source: Source;
  readonly slice: Slice;
  readonly key: string;
}

/** What is needed of one file. */
interface Cut {
  readonly parts: Set<Part>;
  /** The imports that tsc has to follow. */
  readonly specifiers: Set<string>;
}

/** The parts of the project's own files that some names depend on. */
export class Slice {
  readonly files = new Map<Source, Cut>();
  /** It reaches a package's types, a global or an augmentation, on which any file of the program can have a say. */
  isOpen = false;
  /** It has an import that only tsc can follow, and so may depend on any file. */
  isObscure = false;
  /** It holds types other than enums and classes, which tsc may need its own library to make sense of. */
  needsLibrary = false;
  /** One of its declarations computes a type, as `User["id"]` does. */
  computesTypes = false;
  /** The surface that was asked for is not enough to tell the type. */
  isTooShallow = false;
  private readonly facts: unknown[] = [];
  private readonly seen = new Set<string>();
  private readonly pending: [...Located, Depth][] = [];

  /** @param origin the key leaves out this file's path, so that files which import the same name get the same key */
  constructor(
    private readonly sources: Sources,
    private readonly origin?: Source,
  ) {}

  /** All that decides which type a name in a file stands for. */
  static ofType(sources: Sources, source: Source, name: string): Slice {
    const slice = new Slice(sources, source).addNames(source, [name], "surface");
    return slice.isTooShallow ? new Slice(sources, source).addNames(source, [name], "deep") : slice;
  }

  /**
   * What the project adds to globals and packages, where a package's types may find it.
   * @param withMembers for a type that may be computed from the members of what is added, as `Request["user"]["id"]` is
   */
  static ofAmbient(sources: Sources, withMembers: boolean): Slice {
    const slice = new Slice(sources);
    for (const [source, part] of sources.ambient) {
      if (withMembers || part.computesTypes || part.imports.some(([, name]) => name === "*"))
        slice.addParts(source, [part], "deep");
      slice.keep(source, part, part.digest);
      for (const [specifier, name] of part.imports) {
        if (part.names.includes(`augment ${name}`)) continue;
        const at = (depth: Depth): Slice => {
          const imported = new Slice(sources);
          imported.enter(source, specifier, name, depth);
          return imported.close();
        };
        const surface = at("surface");
        slice.merge(surface.isTooShallow ? at("deep") : surface);
      }
      for (const name of part.mentions)
        if (named(source, name).length > 0) slice.merge(Slice.ofType(sources, source, name));
    }
    return slice;
  }

  /** Changes whenever something in the slice does. */
  get key(): string {
    return digest(JSON.stringify(this.facts));
  }

  get declaresAnything(): boolean {
    return [...this.files.values()].some(({ parts }) => [...parts].some(({ kind }) => kind !== "link"));
  }

  addNames(source: Source, names: readonly string[], depth: Depth): this {
    for (const name of names) this.lookUp(source, name, depth);
    return this.close();
  }

  addParts(source: Source, parts: readonly Part[], depth: Depth): this {
    for (const part of parts) this.pending.push([source, part, depth]);
    return this.close();
  }

  merge(other: Slice): this {
    this.facts.push(other.origin?.path, other.key);
    this.isOpen ||= other.isOpen;
    this.isObscure ||= other.isObscure;
    this.needsLibrary ||= other.needsLibrary;
    this.computesTypes ||= other.computesTypes;
    for (const [source, { parts, specifiers }] of other.files) {
      const cut = this.include(source);
      for (const part of parts) cut.parts.add(part);
      for (const specifier of specifiers) cut.specifiers.add(specifier);
    }
    return this;
  }

  /** Adds the file, if only as an empty one, and gives what is needed of it. */
  include(source: Source): Cut {
    const cut = this.files.get(source) ?? { parts: new Set(), specifiers: new Set() };
    this.files.set(source, cut);
    return cut;
  }

  private close(): this {
    for (let next; (next = this.pending.pop());) this.visit(...next);
    return this;
  }

  private visit(source: Source, part: Part, wanted: Depth): void {
    const depth = wanted === "value" && MAY_HOLD_ENUMS.includes(part.kind) ? "constant" : wanted;
    const identity = [depth, source.path, part.start, part.digest, part.names, part.imports].join("\0");
    if (this.seen.has(identity)) return;
    this.seen.add(identity);
    const isWhole = depth === "deep" || depth === "constant" || part.kind === "link";
    if (!isWhole && (depth === "value" || part.kind === "ClassDeclaration")) return this.keep(source, part, part.kind);
    this.keep(source, part, part.digest);
    this.needsLibrary ||= part.kind !== "link" && part.kind !== "TSEnumDeclaration";
    this.computesTypes ||= part.computesTypes === true;
    const mentions = isWhole ? part.mentions : part.surface;
    if (!mentions) this.isTooShallow = true;
    for (const name of mentions ?? []) this.lookUp(source, name, depth);
    if (isWhole) for (const [specifier, name] of part.imports) this.enter(source, specifier, name, depth);
  }

  private lookUp(source: Source, name: string, depth: Depth): void {
    const own = named(source, name);
    for (const part of own) this.pending.push([source, part, depth]);
    this.addAmbient(`global ${name}`, depth);
    if (own.length > 0) return this.addAmbient(`augment ${name}`, depth, true);
    if (STANDARD.has(name)) {
      this.needsLibrary ||= depth !== "value";
      return;
    }
    // An import that is added for the global's sake may be the first by which the program reaches its package.
    if (depth === "deep") this.facts.push(this.sources.packagesOf(source));
    this.leaveProject(depth);
  }

  /** Follows an import to the parts that export the name. */
  private enter(from: Source, specifier: string, name: string, depth: Depth): void {
    this.include(from).specifiers.add(specifier);
    const target = this.sources.imported(specifier, from);
    this.facts.push(
      name,
      target?.path ?? (specifier.startsWith(".") ? resolve(dirname(from.path), specifier) : specifier),
    );
    this.addAmbient(`augment ${name}`, depth, target !== undefined);
    if (!target) {
      const contents = this.sources.stateOfPackage(specifier, from);
      this.facts.push(contents);
      this.isObscure ||= contents === undefined;
      return depth === "constant" && bringsTypes(specifier, from.path) ? undefined : this.leaveProject(depth);
    }
    this.include(target);
    const exports = name === "*" ? target.parts.filter(isExport) : named(target, `export ${name}`);
    for (const part of exports) this.pending.push([target, part, depth]);
    if (exports.length > 0) return;
    for (const star of named(target, "export *")) {
      const next = star.kind === "link" ? star.imports[0]?.[0] : undefined;
      if (next === undefined) this.pending.push([target, star, depth]);
      else if (this.mayExport(this.sources.imported(next, target), name, new Set([target])))
        this.pending.push([target, { ...star, imports: [[next, name]] }, depth]);
    }
  }

  private mayExport(source: Source | undefined, name: string, seen: Set<Source>): boolean {
    if (!source || named(source, `export ${name}`).length > 0) return true;
    if (seen.has(source)) return false;
    seen.add(source);
    return named(source, "export *").some(
      ({ kind, imports }) =>
        kind !== "link" || imports.some(([next]) => this.mayExport(this.sources.imported(next, source), name, seen)),
    );
  }

  /** @param isOwn the name is the project's, so what is added to an installed package is another thing of that name */
  private addAmbient(name: string, depth: Depth, isOwn = false): void {
    for (const [source, part] of this.sources.ambient) {
      if (!part.names.includes(name)) continue;
      const [augmented = ""] = part.imports.at(-1) ?? [];
      if (
        isOwn &&
        !this.sources.imported(augmented, source) &&
        isInstalled(packageFolder(augmented, source.path) ?? "")
      )
        continue;
      this.pending.push([source, part, depth]);
      this.isOpen ||= depth !== "value" || MAY_HOLD_ENUMS.includes(part.kind);
    }
  }

  private leaveProject(depth: Depth): void {
    this.isOpen ||= depth !== "value";
    this.isTooShallow ||= depth === "surface";
  }

  private keep(source: Source, part: Part, content: string): void {
    this.include(source).parts.add(part);
    this.facts.push([source === this.origin ? "" : source.path, part.names, content]);
  }
}

function named({ parts }: Source, name: string): Part[] {
  return parts.filter(({ names }) => names.includes(name));
}

function isExport({ names }: Part): boolean {
  return names.some((name) => name.startsWith("export "));
}
