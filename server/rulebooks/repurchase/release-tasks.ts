import { and, eq, isNull, notInArray } from "drizzle-orm";
import { repurchaseContracts, repurchaseReleases } from "@/db/schema/repurchase";
import { linkTo } from "@/lib/links";
import { counted, type Text, t } from "@/lib/text";
import type { ActorContext } from "@/server/platform/context/context";
import type { Task } from "@/server/platform/timetable/task";
import { type Contract, contractPage } from "./contracts";
import { loadRetained } from "./entitlements";
import { awaitsRelease } from "./lists";
import { isBarredByFreeze } from "./releases";

/** One freeze retains the entitlements of every contract in that security, which could fill the page. */
const CONTRACTS_NAMED = 5;

async function messageFor(ctx: ActorContext, contract: Contract): Promise<Text> {
  const { number } = contract;
  if (await isBarredByFreeze(ctx, contract, await loadRetained(ctx.tx, [number]))) {
    return t(
      `合约 ${number} 有资产留存，司法冻结解除后方可划转。`,
      `Assets are retained for ${number}. They can be released once the court's freeze is lifted.`,
    );
  }
  return t(
    `合约 ${number} 有资产留存，请与客户共同申请划转。`,
    `Assets are retained for ${number}. Apply, with the client, for their release.`,
  );
}

/** Retained assets move only when the broker applies (chapter 4), so each contract that has any is a task until then. */
export async function releaseTasks(ctx: ActorContext): Promise<Task[]> {
  const { tx, actor } = ctx;
  const underWay = tx
    .select({ id: repurchaseReleases.contractId })
    .from(repurchaseReleases)
    .where(isNull(repurchaseReleases.finishedAt));
  const waiting = await tx
    .select()
    .from(repurchaseContracts)
    .where(and(eq(repurchaseContracts.orgId, actor.orgId), awaitsRelease, notInArray(repurchaseContracts.id, underWay)))
    .orderBy(repurchaseContracts.id);
  const tasks: Task[] = [];
  for (const contract of waiting.slice(0, CONTRACTS_NAMED))
    tasks.push({ message: await messageFor(ctx, contract), page: contractPage(contract) });
  const others = waiting.length - CONTRACTS_NAMED;
  if (others > 0) {
    tasks.push({
      message: t(`另有 ${others} 笔合约有资产留存。`, `Assets are retained for ${counted(others, "more contract")}.`),
      page: linkTo("repurchase", { tab: "contracts" }),
    });
  }
  return tasks;
}
