import { and, eq, lt } from "drizzle-orm";
import type { z } from "zod";
import { lockAccountNumbers } from "@/db/locks";
import { accounts } from "@/db/schema/register";
import { repurchaseContracts } from "@/db/schema/repurchase";
import { present, Refusal } from "@/lib/refusal";
import { repurchaseGuide } from "@/lib/rulebooks/repurchase/articles";
import { type Reply, type Text, t } from "@/lib/text";
import { type IsoDate, momentAt } from "@/server/engine/dates";
import { deliver, type Leg } from "@/server/engine/instruction";
import { toUnits } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import type { StepCounts } from "@/server/platform/timetable/timetable";
import { investorAccount, serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import { findAccount } from "@/server/register/accounts/accounts";
import { withBook } from "@/server/settlement/ledger";
import { type Contract, contractPage, dedicatedHolding, findContract, requireOpenContract } from "./contracts";
import { wasUnderCourtOrder } from "./court-orders";
import { contractLifecycle } from "./lifecycles";
import { showContract } from "./shown";

const article = repurchaseGuide(5);

export const terminationFields = form({
  contractNo: serialNumber({ pick: "contract" }),
  account: investorAccount({
    pick: "securitiesAccount",
    label: t("证券公司指定的自营账户", "The proprietary account that the broker names"),
  }),
});

/**
 * The operator enters the exchange's notice that a contract ends without a repurchase. Nothing moves until the next
 * day.
 */
export async function terminateContract(
  ctx: DepositoryContext,
  { contractNo, account }: z.output<typeof terminationFields>,
): Promise<Reply> {
  const { tx, now } = ctx;
  await lockAccountNumbers(tx);
  const contract = await findContract(tx, contractNo);
  requireOpenContract(contract, article);
  const directory = await loadDirectory(tx);
  const broker = directory.byId(contract.orgId);
  const own = await findAccount(tx, account, and(eq(accounts.kind, "securities"), eq(accounts.market, "SH")));
  if (own.orgId !== broker.id || !own.name.startsWith(broker.name)) {
    throw new Refusal(
      "NOT_PROPRIETARY",
      t(
        `须为 ${broker.name} 托管、并以其名义开立的账户。`,
        `It must be an account that ${broker.name} keeps, in its own name.`,
      ),
      { field: "account", article },
    );
  }
  await contractLifecycle.move(tx, [
    { id: contract.id, status: "terminating", proprietaryAccountId: own.id, terminationNoticeAt: now },
  ]);
  if (ctx.effect.isWatched) await showContract(ctx, contract);
  const day = ctx.calendar.next(ctx.today);
  const obstacle = await obstacleToTermination(ctx, contract, day);
  if (obstacle) ctx.effect.aside(t("证券划转", "The securities"), obstacle);
  else ctx.effect.aside(t("证券划转日", "The securities move on"), day);
  const outlook = obstacle ?? t(`证券将于 ${day} 划入 ${account}。`, `Its securities move to ${account} on ${day}.`);
  const message = t(
    `合约 ${contractNo} 终止购回，${outlook.zh}`,
    `The contract ${contractNo} is terminated. ${outlook.en}`,
  );
  await notify(ctx, [{ orgId: broker.id, message, page: contractPage(contract) }]);
  return obstacle ? { message, warning: true } : { message };
}

/** Why a terminated contract's securities will not move on `day`, as things stand now (chapter 5). */
export async function obstacleToTermination(
  { tx }: DayContext,
  contract: Contract,
  day: IsoDate,
): Promise<Text | undefined> {
  if (toUnits(contract.seizedQuantity) > 0n) {
    return t(
      "标的证券已被司法扣划，余下部分将留存，须另行申请划转。",
      "A court has seized from its securities, so whatever is left stays until a release.",
    );
  }
  if (await wasUnderCourtOrder(tx, dedicatedHolding(contract), momentAt(day, "00:00"))) {
    return t(
      "该证券在专用账户中涉及司法冻结或扣划；除非划转日之前解除，证券将留存，须另行申请划转。",
      "A court's order touches this security in the dedicated account. Unless it has ended before the day of the move, the securities stay until a release.",
    );
  }
  return undefined;
}

const terminationLegs = (contract: Contract, today: IsoDate): Leg[] =>
  deliver({
    from: contract.dedicatedAccountId,
    to: present(contract.proprietaryAccountId, "a proprietary account"),
    assetId: contract.securityId,
    quantity: toUnits(contract.quantity),
    lot: { origin: "allotment", registeredOn: today },
  });

/** Returns whether they moved. */
async function moveToProprietaryAccount(ctx: DepositoryContext, contract: Contract): Promise<boolean> {
  const legs = terminationLegs(contract, ctx.today);
  if (await obstacleToTermination(ctx, contract, ctx.today)) return false;
  const outcome = await withBook(ctx, legs, (book) =>
    book.post({ kind: "repurchase.termination", reference: contract.number, legs }),
  );
  return outcome.settled;
}

/** Chapter 5: a terminated contract's securities go to the broker on the trading day after the notice. */
export async function carryOutTerminations(ctx: DepositoryContext): Promise<StepCounts> {
  const { tx, today, now } = ctx;
  const dayStart = momentAt(today, "00:00");
  const due = await tx
    .select()
    .from(repurchaseContracts)
    .where(and(eq(repurchaseContracts.status, "terminating"), lt(repurchaseContracts.terminationNoticeAt, dayStart)))
    .orderBy(repurchaseContracts.id);
  let failed = 0;
  for (const contract of due) {
    const moved = await moveToProprietaryAccount(ctx, contract);
    await contractLifecycle.move(tx, [
      { id: contract.id, status: moved ? "terminated" : "blocked", terminatedAt: now },
    ]);
    const message = moved
      ? t(
          `合约 ${contract.number} 的证券已划入自营账户。`,
          `The securities of ${contract.number} are in the proprietary account.`,
        )
      : t(
          `合约 ${contract.number} 的证券因司法冻结或扣划而留存，解除后请申请划转。`,
          `A court's order keeps the securities of ${contract.number} in the dedicated account. Apply for their release once it ends.`,
        );
    await notify(ctx, [{ orgId: contract.orgId, message, page: contractPage(contract) }]);
    if (!moved) failed += 1;
  }
  return { processed: due.length, failed };
}
