import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

export default defineConfig({
  resolve: { alias: { "@": fileURLToPath(new URL(".", import.meta.url)).replace(/\/$/, "") } },
  test: {
    include: ["{app,db,lib,scripts,server,test}/**/*.test.ts"],
    globalSetup: "test/global-setup.ts",
    // Far from Shanghai, so that a date taken from the host's zone would show.
    env: { TZ: "America/Los_Angeles" },
    isolate: false,
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
