import { existsSync, readFileSync } from "node:fs";
import { digest, isFile, readTextFile, revisionFacts, RevgraphError, type Caches } from "@revgraph/core";
import { filesMeant, isInstalled, Tsconfigs } from "@revgraph/loader";

/** Gives the content of each file that exists, on the disk or in a commit. */
export type FileReader = (paths: readonly string[]) => (Buffer | undefined)[];

export const fromDisk: FileReader = (paths) =>
  paths.map((it) => (existsSync(it) && isFile(it) ? readFileSync(it) : undefined));

/** The project's own files that a revision imports directly. For a TypeORM migration, that is all of its code. */
export class ImportedCode {
  private readonly tsconfigs = new Tsconfigs();

  constructor(private readonly caches: Caches) {}

  /** Empty for a revision that imports only packages. Like a revision's own checksum, it overlooks formatting and comments. */
  checksum(path: string, specifiers: readonly string[], read = fromDisk): string {
    const checksums = specifiers.flatMap((specifier) => {
      const files = this.candidates(specifier, path);
      const contents = read(files);
      const index = contents.findIndex(Boolean);
      return index < 0 ? [] : this.checksumOf(files[index] as string, contents[index] as Buffer);
    });
    return checksums.length > 0 ? digest(checksums.join()) : "";
  }

  candidates(specifier: string, from: string): string[] {
    try {
      return filesMeant(specifier, from, this.tsconfigs).filter((it) => !isInstalled(it));
    } catch (error) {
      // An image may lack what its tsconfig extends, and a revision that is only recorded is never loaded.
      if (error instanceof RevgraphError) return [];
      throw error;
    }
  }

  private checksumOf(path: string, content: Buffer): string {
    return this.caches.open<string>("imported").remember(digest(content), () => {
      try {
        return revisionFacts(path, readTextFile(path, "revision-file", content).text).checksum;
      } catch (error) {
        // Such as JSON, which has no syntax tree.
        if (error instanceof RevgraphError) return digest(content.toString().replaceAll("\r\n", "\n"));
        throw error;
      }
    });
  }
}
