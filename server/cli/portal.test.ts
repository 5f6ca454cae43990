import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { removeFolder, scratchFolder } from "@/test/portal-process";
import { sourceHash } from "./portal";

const FILES: [path: string, isBuilt: boolean][] = [
  ["server/files/layouts.json", true],
  ["tsconfig.json", true],
  ["package.json", true],
  ["package-lock.json", true],
  ["next.config.mjs", true],
  ["proxy.ts", true],
  ["app/page.tsx", true],
  ["db/client.ts", true],
  ["lib/text.test.ts", false],
];

test.each(FILES)("an edit to %s makes the build stale: %s", async (edited, isBuilt) => {
  const root = scratchFolder();
  onTestFinished(() => removeFolder(root));
  for (const [path] of FILES) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), "before");
  }
  const before = await sourceHash(root);
  writeFileSync(join(root, edited), "after");
  expect((await sourceHash(root)) !== before).toBe(isBuilt);
});
