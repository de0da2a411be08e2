import { isRevisionFileName, revisionIn, RevgraphError, type Revision } from "@revgraph/core";
import type { Project } from "../project/project";
import type { Repository } from "./repository";

/** Reads revisions out of commits, and each version of a file only once. */
export class CommittedRevisions {
  private readonly byBlob = new Map<string, Revision | null>();

  constructor(
    private readonly project: Project,
    private readonly repository: Repository,
  ) {}

  /** Each has the path that it would have in the working tree. */
  at(commit: string): Revision[] {
    const files = this.repository.filesAt(commit).filter(({ path }) => isRevisionFileName(path));
    const unread = files.filter(({ blob }) => !this.byBlob.has(blob));
    const contents = this.repository.contents(unread.map(({ blob }) => blob));
    unread.forEach(({ blob, path }, index) => this.byBlob.set(blob, this.read(path, contents[index])));
    return files.flatMap(({ blob, path }) => {
      const revision = this.byBlob.get(blob);
      return revision ? { ...revision, path } : [];
    });
  }

  private read(path: string, content: Buffer | undefined): Revision | null {
    try {
      return content ? revisionIn(path, this.project.caches.open("committed-headers"), content) : null;
    } catch (error) {
      // A file that was committed half done has never run anywhere.
      if (error instanceof RevgraphError) return null;
      throw error;
    }
  }
}
