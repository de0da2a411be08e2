/** Stands in for `import.meta.url` in the ES modules that go into a CommonJS bundle. */
export const importMetaUrl = /* @__PURE__ */ (() => process.getBuiltinModule("url").pathToFileURL(__filename).href)();
