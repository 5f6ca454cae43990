import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

// Plain JavaScript, because it runs before anything is installed.

export const root = fileURLToPath(new URL("..", import.meta.url));

/** A package comes built, with its dependencies, and without the pages' sources. */
export const isPackage = !existsSync(join(root, "app"));

/** @type {(folder: string) => { version?: string, dependencies?: object, devDependencies?: object }} */
const manifest = (folder) => {
  const path = join(root, folder, "package.json");
  return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : {};
};

/**
 * Installs from the lock file, unless every package is already there at its pinned version.
 * A checkout builds itself before it starts, so it needs the devDependencies too, whatever NODE_ENV says.
 * @type {() => void}
 */
export const installIfStale = () => {
  const { dependencies, devDependencies } = manifest(".");
  const wanted = Object.entries({ ...dependencies, ...devDependencies });
  // npm writes this file last, so an install that was cut short lacks it.
  const finished = existsSync(join(root, "node_modules/.package-lock.json"));
  if (finished && wanted.every(([name, version]) => manifest(join("node_modules", name)).version === version)) return;
  process.stderr.write("Installing packages…\n");
  const { status } = spawnSync("npm", ["ci", "--include=dev", "--no-audit", "--no-fund"], {
    cwd: root,
    stdio: ["ignore", 2, 2],
  });
  if (status !== 0) process.exit(1);
};
