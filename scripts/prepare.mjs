// npm runs this for `npm pack` and for an install from git. Next cannot build inside node_modules, so a package is
// built beforehand.
import { spawnSync } from "node:child_process";
import { lstatSync, mkdirSync, readdirSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { root } from "../bin/install.mjs";

// npm also runs this after an ordinary install in a checkout, which needs no build yet.
const startedHere = realpathSync(process.env.INIT_CWD ?? root).startsWith(realpathSync(root));
if (startedHere && process.env.npm_command !== "pack") process.exit(0);

rmSync(join(root, "dist"), { recursive: true, force: true });
const { status } = spawnSync(process.execPath, [join(root, "bin/jiesuan.mjs"), "build"], {
  stdio: ["ignore", 2, 2],
  // In a fresh clone the build first installs packages. With scripts on, that install would run this script again.
  env: { ...process.env, npm_config_ignore_scripts: "true", npm_config_dry_run: "false" },
});
if (status !== 0) process.exit(1);

/**
 * The build reaches each external package through a link named PACKAGE-HASH. npm drops links, so each becomes a stub.
 * @type {(folder: string, scope?: string) => void}
 */
const replaceLinks = (folder, scope = "") => {
  for (const name of readdirSync(folder)) {
    const path = join(folder, name);
    if (name.startsWith("@")) replaceLinks(path, `${name}/`);
    if (!lstatSync(path).isSymbolicLink()) continue;
    const real = JSON.stringify(scope + basename(realpathSync(path)));
    rmSync(path);
    mkdirSync(path);
    writeFileSync(
      join(path, "package.json"),
      JSON.stringify({ exports: { import: "./index.mjs", require: "./index.cjs" } }),
    );
    writeFileSync(join(path, "index.cjs"), `module.exports = require(${real});\n`);
    writeFileSync(
      join(path, "index.mjs"),
      `import * as real from ${real};\nexport * from ${real};\nexport default real.default ?? real;\n`,
    );
  }
};
replaceLinks(join(root, ".next/node_modules"));
