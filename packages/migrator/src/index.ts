export { displayPath, nativeRequire } from "@revgraph/core";
export { Unawaited, withoutSecrets } from "./errors";
export { findSettingsFile } from "./project/settings-file";
export * from "./public";
