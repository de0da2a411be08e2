import { existsSync } from "node:fs";
import { dirname, extname, join } from "node:path";
import { ancestors, digest, displayPath, RevgraphError, type Caches } from "@revgraph/core";
import { rootOf } from "./emit-needs";
import { hasStandIn, probe, readAnswers, withStandIns, type Answer, type Question } from "./questions";
import { RunCache } from "./run-cache";
import { Slice, type Task } from "./slice";
import { Sources, type Source } from "./sources";
import { runTsc, type Compiler, type Output, type Run } from "./tsc";
import type { Tsconfig } from "./tsconfig";
import { UNREAD, viewOf, wholeView, type Change } from "./view";

/** A package that is installed or removed can change what an import means. */
const MANIFESTS = ["package.json", "node_modules/.package-lock.json", "node_modules/.pnpm/lock.yaml"];

/** A file to be compiled. */
interface Job extends Task {
  readonly answers: ReadonlyMap<string, Answer | null>;
}

/** The errors are for a file that tsc wrote nothing for. */
type Emitted = Output | { readonly errors: readonly string[] };

/**
 * A column's inferred type comes from decorator metadata, which depends on the other files of the program. So the
 * project's own tsc compiles the files that have decorators, in two steps that are cached apart: it says which metadata
 * each type's name gives, and then writes each file with stand-ins for those names. An edit repeats little of either.
 */
export class ProgramCompiler {
  private readonly cache: RunCache;
  private readonly sources: Sources;
  private readonly setups = new Map<string, string>();
  private readonly surroundings = new Map<boolean, string>();

  constructor(
    caches: Caches,
    private readonly tsconfig: Tsconfig,
    skippedFolders: readonly string[],
    private readonly compiler: Compiler | undefined,
  ) {
    this.cache = new RunCache(caches);
    this.sources = new Sources(caches.open("outlines"), tsconfig, skippedFolders);
  }

  /**
   * Undefined where TypeScript is not installed.
   * @param expected files that will be wanted too, so that one run serves for all
   */
  compile(path: string, expected: readonly string[]): Output | undefined {
    const source = this.sources.at(path);
    if (!this.compiler || !source) return undefined;
    const questions = this.questionsOf(source);
    const cached = this.stale(questions).length === 0 && this.cache.get<Emitted>(this.jobFor(source, questions).key);
    if (cached && "code" in cached) return cached;

    const roots = [path, ...expected];
    const wanted = this.sources.reachedFrom(roots).filter((it) => it.needs || it === source);
    const asked = new Map(wanted.map((it) => [it, this.questionsOf(it)]));
    this.answer(this.stale([...asked.values()].flat()), roots);
    const jobs = [...asked].map(([it, questions]) => this.jobFor(it, questions));
    this.emit(cached ? jobs : this.stale(jobs), roots);
    const emitted = this.cache.get<Emitted>(this.jobFor(source, questions).key) as Emitted;
    if ("code" in emitted) return emitted;
    throw new RevgraphError(
      "data-source",
      `TypeScript ${this.compiler.version} did not compile ${displayPath(path)}\n${emitted.errors.map((line) => `  ${line}\n`).join("")}` +
        `Correct ${displayPath(this.tsconfig.path)}, or point dataSource at the compiled file.`,
    );
  }

  private stale<T extends Task>(tasks: readonly T[]): T[] {
    return tasks.filter(({ key }) => this.cache.get(key) === undefined);
  }

  private questionsOf(source: Source): Question[] {
    const annotations = (this.tsconfig.options.emitDecoratorMetadata && source.needs?.annotations) || [];
    return [...new Set(annotations.flatMap(({ references }) => references.map(({ name }) => name)))].map((name) => {
      const slice = Slice.ofType(this.sources, source, rootOf(name));
      return { source, name, slice, key: this.keyOf(source, slice, name) };
    });
  }

  private answer(stale: readonly Question[], roots: readonly string[]): void {
    const distinct = [...new Map(stale.map((it) => [it.key, it])).values()];
    for (const questions of byProgram(distinct)) {
      const bySource = new Map<Source, Question[]>();
      for (const it of questions) bySource.set(it.source, [...(bySource.get(it.source) ?? []), it]);
      const run = this.run(questions, roots, new Map([...bySource].map(([source, asked]) => [source, probe(asked)])));
      const answers = [...bySource].flatMap(([{ path }, asked]) => {
        const found = readAnswers(asked, run.outputs.get(path)?.code ?? "");
        return asked.map((question, index) => [question, found[index]] as const);
      });
      this.store(answers, run);
    }
  }

  private jobFor(source: Source, questions: readonly Question[]): Job {
    const answers = new Map(questions.map(({ name, key }) => [name, this.cache.get<Answer | null>(key) ?? null]));
    const { values = [], globals = [], constants = [], types = [] } = source.needs ?? {};
    // tsc leaves out the export of a name that is only a type.
    const exports = source.parts.filter(
      ({ kind, names: [name] }) => kind === "link" && name?.startsWith("export ") && name !== "export *",
    );
    const slice = new Slice(this.sources)
      .addNames(source, values, "value")
      .addNames(source, constants, "constant")
      .addNames(source, [...types, ...globals.filter(mayBeConstEnum)], "deep")
      .addParts(source, exports, "value");
    for (const question of questions) {
      const answer = answers.get(question.name);
      // A class from outside the project can stay unresolved, since tsc then writes code that finds it at run time.
      const isForeign = !question.slice.declaresAnything && !hasStandIn(question.name);
      if (!answer || (answer.metadata === "Class" && !isForeign)) slice.merge(question.slice);
      else if (answer.isValue && answer.metadata !== "Class") slice.addNames(source, [rootOf(question.name)], "value");
    }
    return { source, answers, slice, key: this.keyOf(source, slice, [source.path, source.digest, [...answers]]) };
  }

  private emit(stale: readonly Job[], roots: readonly string[]): void {
    for (const jobs of byProgram(stale)) {
      const changeOf = (job: Job): Change => (needsWhole(job) ? { ending: "" } : withStandIns(job.source, job.answers));
      const run = this.run(jobs, roots, new Map(jobs.map((job) => [job.source, changeOf(job)])));
      const emitted = (job: Job): Emitted => {
        const output = run.outputs.get(job.source.path);
        return output ? { ...output, code: output.code.replaceAll(UNREAD, "") } : { errors: run.errors.slice(0, 10) };
      };
      this.store(
        jobs.map((job) => [job, emitted(job)]),
        run,
      );
    }
  }

  /** @param tasks either all need the whole program, or none does */
  private run(tasks: readonly Task[], roots: readonly string[], changes: ReadonlyMap<Source, Change>): Run {
    const { sources } = this;
    const files = new Set([...tasks.map(({ source }) => source.path), ...sources.globalFiles]);
    if (tasks.some(needsWhole))
      return runTsc(
        this.compiler as Compiler,
        this.tsconfig,
        [...new Set([...roots, ...files])],
        wholeView(sources.included, changes),
      );
    const slice = tasks.reduce((all, task) => all.merge(task.slice), new Slice(sources));
    return runTsc(this.compiler as Compiler, this.tsconfig, [...files], viewOf(slice, changes));
  }

  /** A result holds while the files that its key does not cover stay the same. */
  private store(results: readonly (readonly [Task, unknown])[], { read, served }: Run): void {
    const { included } = this.sources;
    const isOutside = (path: string): boolean => !included.has(this.sources.at(path) as Source);
    const outside = results.some(([task]) => needsWhole(task)) ? served.filter(isOutside) : [];
    for (const isObscure of [false, true]) {
      const group = results.flatMap(([{ key, slice }, value]) =>
        slice.isObscure === isObscure ? [[key, value] as const] : [],
      );
      if (group.length > 0) this.cache.set(group, [...read, ...(isObscure ? served : outside)]);
    }
  }

  private keyOf({ path }: Source, slice: Slice, subject: unknown): string {
    const folder = dirname(path);
    let setup = this.setups.get(folder);
    if (setup === undefined) {
      const manifests = ancestors(folder)
        .flatMap((it) => MANIFESTS.map((name) => join(it, name)))
        .filter((it) => existsSync(it));
      setup = digest(
        JSON.stringify([this.compiler, this.tsconfig.config, manifests.map((it) => [it, this.cache.digestOf(it)])]),
      );
      this.setups.set(folder, setup);
    }
    const surroundings = needsWhole({ slice }) && this.surroundingsKey(slice.computesTypes);
    // A file that appears can change what an obscure import means.
    const listing = slice.isObscure && [...this.sources.included].map((it) => it.path);
    return digest(JSON.stringify([setup, extname(path), subject, slice.key, surroundings, listing]));
  }

  private surroundingsKey(withMembers: boolean): string {
    const { sources } = this;
    const key =
      this.surroundings.get(withMembers) ??
      digest(JSON.stringify([sources.surroundings, Slice.ofAmbient(sources, withMembers).key]));
    this.surroundings.set(withMembers, key);
    return key;
  }
}

/** A slice is shown to tsc only where nothing outside it can count. */
function needsWhole({ slice }: Pick<Task, "slice">): boolean {
  return slice.isOpen || slice.isObscure;
}

function byProgram<T extends Task>(tasks: readonly T[]): T[][] {
  return [tasks.filter(needsWhole), tasks.filter((it) => !needsWhole(it))].filter((group) => group.length > 0);
}

/** A global that does not exist at run time has to be inlined. */
function mayBeConstEnum(name: string): boolean {
  return (
    !(name in globalThis) && !["require", "module", "exports", "__dirname", "__filename", "arguments"].includes(name)
  );
}
