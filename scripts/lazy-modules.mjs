/** An esbuild plugin: these packages, each a single function, are set up only when they are first called. */
export function lazyModules(names) {
  return {
    name: "lazy-modules",
    setup(build) {
      build.onResolve({ filter: new RegExp(`^(${names.join("|")})$`) }, ({ path, namespace, resolveDir }) =>
        namespace === "lazy"
          ? undefined
          : {
              path: `${path} for ${resolveDir.split("node_modules").at(-1)}`,
              namespace: "lazy",
              pluginData: { path, resolveDir },
            },
      );
      build.onLoad({ filter: /./, namespace: "lazy" }, ({ pluginData: { path, resolveDir } }) => ({
        contents: `export default (...args) => require(${JSON.stringify(path)}).default(...args);`,
        resolveDir,
      }));
    },
  };
}
