import { spawnSync } from "node:child_process";
import { installIfStale, root } from "../bin/install.mjs";

installIfStale({ dev: true });

for (const command of [
  ["vitest", "run"],
  ["playwright", "test"],
]) {
  const { status } = spawnSync("npx", ["--no", "--", ...command], { cwd: root, stdio: "inherit" });
  if (status !== 0) process.exit(1);
}
