import { digest, isEdited, type Revision } from "@revgraph/core";

type Files = ReadonlyMap<string, Revision>;
type ChecksumOf = (revision: Revision) => string;

/** An earlier squash speaks for its own originals, so that pruning those changes nothing here. */
function directOriginals(replaces: readonly string[], files: Files): Revision[] {
  const present = replaces.flatMap((id) => files.get(id) ?? []);
  const inner = new Set(present.flatMap((it) => it.replaces ?? []));
  return present.filter(({ id }) => !inner.has(id));
}

const ofTexts = (originals: readonly Revision[]): string => digest(originals.map((it) => it.digest).join());

/** Like a revision's own checksum it starts with the language, so that compiled copies are not compared with sources. */
function ofCode(originals: readonly Revision[], checksumOf: ChecksumOf): string {
  const checksums = originals.map(checksumOf);
  const links = originals.map(({ parents, dependsOn }) => [parents, dependsOn]);
  const languages = new Set(checksums.map((it) => it.split(":")[0]));
  return `${[...languages].sort().join("+")}:${digest(JSON.stringify([checksums, links]))}`;
}

/** Of the originals' code and links, and then of their exact text. While that matches, nothing has to be parsed. */
export function replacedChecksum(replaces: readonly string[], files: Files, checksumOf: ChecksumOf): string {
  const originals = directOriginals(replaces, files);
  return `${ofCode(originals, checksumOf)} ${ofTexts(originals)}`;
}

/** Marks each squash of which an original has been edited since. */
export function withOutdatedMarked(revisions: readonly Revision[], checksumOf: ChecksumOf): readonly Revision[] {
  const squashes = revisions.filter((it) => it.replacedChecksum !== undefined);
  if (squashes.length === 0) return revisions;
  const files = new Map(revisions.map((it) => [it.id, it]));
  const edited = squashes.filter(({ replaces = [], replacedChecksum = "" }) => {
    const [code = "", texts] = replacedChecksum.split(" ");
    const originals = directOriginals(replaces, files);
    return originals.length > 0 && texts !== ofTexts(originals) && isEdited(code, ofCode(originals, checksumOf));
  });
  const isOutdated = (it: Revision): boolean => edited.some((other) => other === it || it.replaces?.includes(other.id));
  return revisions.map((it) => (isOutdated(it) ? { ...it, isOutdated: true } : it));
}
