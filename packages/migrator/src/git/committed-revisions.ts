import { isRevisionFileName, revisionIn, RevgraphError, type Revision } from "@revgraph/core";
import type { Project } from "../project/project";
import type { Repository } from "./repository";

/**
 * The revisions that a commit has, each with the path that it would have in the working tree.
 * @param seen the blobs to pass over, to which these are added
 */
export function revisionsAt(
  project: Project,
  repository: Repository,
  commit: string,
  seen = new Set<string>(),
): Revision[] {
  const files = repository
    .filesAt(commit)
    .filter(({ blob, path }) => isRevisionFileName(path) && !seen.has(blob) && seen.add(blob));
  const contents = repository.contents(files.map(({ blob }) => blob));
  return files.flatMap(({ path }, index) => {
    try {
      return revisionIn(path, project.caches.open("committed-headers"), contents[index]) ?? [];
    } catch (error) {
      // A file that was committed half done has never run anywhere.
      if (error instanceof RevgraphError) return [];
      throw error;
    }
  });
}
