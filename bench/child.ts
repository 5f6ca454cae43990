import { once } from "node:events";
import { connect, type Db, disconnect } from "@/db/client";
import { invariant } from "@/lib/refusal";
import { serveDownload } from "@/server/api/downloads";
import { command, contextOf, query } from "./market";
import { advance, secondsOf, type Task } from "./measure";

// Runs one measured task, and answers with its time and this process's peak memory.

async function run(db: Db, task: Task): Promise<void> {
  if ("download" in task) {
    const response = await serveDownload(
      await contextOf(db, task.login),
      task.download,
      new URLSearchParams(task.parameters),
    );
    invariant(response.ok, "the download is served");
    await response.body?.pipeTo(new WritableStream());
  } else if ("upload" in task) {
    const [{ id } = { id: "" }] = await query<{ id: string }>(db, `select id from files where name = '${task.file}'`);
    await command(db, task.login, task.upload, { fileId: id });
  } else if ("until" in task.phase) await advance(db, task.phase.until);
  else for (const input of task.phase.inputs) await command(db, task.phase.login, task.phase.path, input);
}

process.send?.("ready");
const [{ url, task }] = (await once(process, "message")) as [{ url: string; task: Task }];
const db = connect(url);
const seconds = await secondsOf(() => run(db, task));
await disconnect(db);
process.send?.({ seconds, peakRssMb: Math.round(process.resourceUsage().maxRSS / 1024) }, () => process.disconnect());
