import { removeFolder, scratchFolder, startPortal } from "@/test/portal-process";
/** Builds the portal and seeds the demo market once. Each file of tests then starts from a copy. */
export default async function seed() {
  const folder = scratchFolder();
  await (await startPortal({ DATA_DIR: folder })).stop();
  process.env.SEEDED_DATA_DIR = folder;
  return () => removeFolder(folder);
}
