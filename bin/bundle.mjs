// Bundling the command takes a fraction of the time that loading its sources through a TypeScript hook does.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { build } from "esbuild";
import { root } from "./install.mjs";

/**
 * Some modules find files, such as the migrations, relative to `import.meta.url`. In a bundle that would be the
 * bundle's address, so it is replaced by the address of the module's source.
 */
const keepAddresses = /** @type {import("esbuild").Plugin} */ ({
  name: "keep-addresses",
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const address = `new URL(${JSON.stringify(`../${relative(root, path)}`)}, import.meta.url).href`;
      return { loader: "ts", contents: readFileSync(path, "utf8").replaceAll("import.meta.url", address) };
    }),
});

/**
 * `outdir` is a folder directly under the root.
 * @type {(entry: string, outdir: string) => Promise<void>}
 */
export const bundle = async (entry, outdir) => {
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: [entry],
    outdir,
    bundle: true,
    splitting: true,
    write: false,
    format: "esm",
    platform: "node",
    packages: "external",
    charset: "utf8",
    plugins: [keepAddresses],
  });
  mkdirSync(join(root, outdir), { recursive: true });
  // Another command may be loading these files, so each is written aside and then renamed into place.
  for (const { path, contents } of outputFiles) {
    const partial = join(dirname(path), `${process.pid}.partial`);
    writeFileSync(partial, contents);
    renameSync(partial, path);
  }
};

/** @type {() => Promise<void>} */
export const bundleCommand = () => bundle("server/cli/main.ts", "dist");
