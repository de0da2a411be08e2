import { existsSync } from "node:fs";
import { dirname, extname, join, sep } from "node:path";
import { ancestors, digest, displayPath, RevgraphError, type Caches } from "@revgraph/core";
import { rootOf } from "./emit-needs";
import { probe, readAnswers, withStandIns, type Answer, type Question } from "./questions";
import { RunCache } from "./run-cache";
import { Slice } from "./slice";
import { Sources, type Source } from "./sources";
import { findCompiler, runTsc, type Compiler, type Output, type Run } from "./tsc";
import type { Tsconfig } from "./tsconfig";
import { UNREAD, viewOf, type Change } from "./view";

/** A package that is installed or removed can change what an import means. */
const MANIFESTS = ["package.json", "node_modules/.package-lock.json", "node_modules/.pnpm/lock.yaml"];

/** A file to be compiled. The key covers all of the project that its JavaScript depends on. */
interface Job {
  readonly source: Source;
  readonly answers: ReadonlyMap<string, Answer | null>;
  readonly slice: Slice;
  readonly key: string;
}

/**
 * A column's inferred type comes from decorator metadata, which depends on the other files of the program. So the
 * project's own tsc compiles the files that have decorators, in two steps that are cached apart: it says which metadata
 * each type's name gives, and then writes each file with stand-ins for those names. An edit repeats little of either.
 */
export class ProgramCompiler {
  private readonly cache: RunCache;
  private readonly sources: Sources;
  private readonly compiler?: Compiler;
  private readonly setups = new Map<string, string>();
  private readonly ambient: Slice;
  private readonly ambientKey: string;

  constructor(
    caches: Caches,
    private readonly tsconfig: Tsconfig,
    skippedFolders: readonly string[],
  ) {
    this.cache = new RunCache(caches);
    this.sources = new Sources(caches.open("outlines"), tsconfig, skippedFolders);
    this.compiler = findCompiler(tsconfig.path);
    this.ambient = Slice.ofAmbient(this.sources);
    this.ambientKey = this.ambient.key;
  }

  /**
   * Undefined where TypeScript is not installed.
   * @param expected files that will be wanted too, so that one run serves for all
   */
  compile(path: string, expected: readonly string[]): Output | undefined {
    const source = this.sources.at(path);
    if (!this.compiler || !source) return undefined;
    const questions = this.questionsOf(source);
    const cached = this.stale(questions).length === 0 && this.cache.get<Output>(this.jobFor(source, questions).key);
    if (cached) return cached;

    const decorated = this.sources.reachedFrom([path, ...expected]).filter((it) => it.needs || it === source);
    const asked = new Map(decorated.map((it) => [it, this.questionsOf(it)]));
    this.answer(this.compiler, this.stale([...asked.values()].flat()));
    this.emit(this.compiler, this.stale([...asked].map(([it, questions]) => this.jobFor(it, questions))));
    return this.cache.get(this.jobFor(source, questions).key);
  }

  private stale<T extends Question | Job>(items: readonly T[]): T[] {
    return items.filter(({ key }) => this.cache.get(key) === undefined);
  }

  private questionsOf(source: Source): Question[] {
    const annotations = (this.tsconfig.options.emitDecoratorMetadata && source.needs?.annotations) || [];
    return [...new Set(annotations.flatMap(({ references }) => references.map(({ name }) => name)))].map((name) => {
      const slice = Slice.ofType(this.sources, source, rootOf(name));
      return { source, name, slice, key: this.keyOf(source, slice, name) };
    });
  }

  private answer(compiler: Compiler, questions: readonly Question[]): void {
    const bySource = new Map<Source, Question[]>();
    const slice = new Slice(this.sources);
    for (const question of new Map(questions.map((it) => [it.key, it])).values()) {
      const { source } = question;
      bySource.set(source, [...(bySource.get(source) ?? []), question]);
      slice.merge(question.slice);
    }
    if (bySource.size === 0) return;
    const probes = new Map([...bySource].map(([source, asked]) => [source, probe(asked)]));
    const { outputs, read } = this.run(compiler, slice, probes);
    const results = [...bySource].flatMap(([{ path }, asked]) => {
      const answers = readAnswers(asked, outputs.get(path)?.code ?? "");
      return asked.map(({ key }, index) => [key, answers[index]] as const);
    });
    this.cache.set(results, read);
  }

  private jobFor(source: Source, questions: readonly Question[]): Job {
    const answers = new Map(questions.map(({ name, key }) => [name, this.cache.get<Answer | null>(key) ?? null]));
    const { values = [], constants = [], types = [] } = source.needs ?? {};
    // tsc leaves out the export of a name that is only a type.
    const exports = source.parts.filter(
      ({ kind, names: [name] }) => kind === "link" && name?.startsWith("export ") && name !== "export *",
    );
    const slice = new Slice(this.sources)
      .addNames(source, values, "value")
      .addNames(source, constants, "deep")
      .addParts(source, exports, "value");
    // No global can change the value of an enum.
    slice.isOpen = false;
    slice.merge(new Slice(this.sources).addNames(source, types, "deep"));
    for (const question of questions) {
      const answer = answers.get(question.name);
      // A class from outside the project can stay unresolved, since tsc then writes code that finds it at run time.
      if (answer && !question.slice.declaresAnything) continue;
      if (!answer || answer.metadata === "Class") slice.merge(question.slice);
      else if (answer.isValue) slice.addNames(source, [rootOf(question.name)], "value");
    }
    return { source, answers, slice, key: this.keyOf(source, slice, [source.path, source.digest, [...answers]]) };
  }

  private emit(compiler: Compiler, jobs: readonly Job[]): void {
    if (jobs.length === 0) return;
    const slice = jobs.reduce((all, job) => all.merge(job.slice), new Slice(this.sources));
    const changes = new Map(jobs.map(({ source, answers }) => [source, withStandIns(source, answers)]));
    const { outputs, read } = this.run(compiler, slice, changes);
    const results = jobs.map(({ source, key }) => {
      const output = outputs.get(source.path);
      return [key, output && { ...output, code: output.code.replaceAll(UNREAD, "") }] as const;
    });
    this.cache.set(results, read);
  }

  private run(compiler: Compiler, slice: Slice, changes: ReadonlyMap<Source, Change>): Run {
    const wanted = [...changes.keys()].map(({ path }) => path);
    const roots = [...new Set([...wanted, ...this.sources.ambient.map(([{ path }]) => path)])];
    let run = runTsc(compiler, this.tsconfig, roots, viewOf(slice.isOpen ? slice.merge(this.ambient) : slice, changes));
    // A file that the slice did not foresee, such as JavaScript, may need what was cut from another.
    const unforeseen = run.read.filter((file) => !file.includes(`${sep}node_modules${sep}`));
    if (run.served.length > 0 && unforeseen.some((file) => this.importsAnyOf(file, run.served)))
      run = runTsc(compiler, this.tsconfig, roots);
    const missing = wanted.find((path) => !run.outputs.has(path));
    if (missing === undefined) return run;
    const report = run.errors.slice(0, 10).map((line) => `  ${line}\n`);
    throw new RevgraphError(
      "data-source",
      `TypeScript ${compiler.version} did not compile ${displayPath(missing)}\n${report.join("")}Correct ${displayPath(this.tsconfig.path)}, or point dataSource at the compiled file.`,
    );
  }

  private importsAnyOf(file: string, paths: readonly string[]): boolean {
    const source = this.sources.at(file);
    if (!source) return !file.endsWith(".json");
    return source.specifiers.some(({ value }) => paths.includes(this.sources.imported(value, source)?.path ?? ""));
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
    return digest(JSON.stringify([setup, extname(path), subject, slice.key, slice.isOpen && this.ambientKey]));
  }
}
