import { eq, isNotNull } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { etfs } from "@/db/schema/etf";
import { etfDefaults, withholdings } from "@/db/schema/etf-defaults";
import { distinct, groupBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { type Text, t } from "@/lib/text";
import { closeDefaultExceptions } from "@/server/clearing/net-cash";
import { deliver, FEE_ACCOUNT, LIQUIDATION_ACCOUNT, payCash } from "@/server/engine/instruction";
import { sumUnits, toUnits, type Units, yuanText } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { DAY_END, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import { recordResults } from "@/server/rulebooks/etf/settlement/other-results";
import { availableCash } from "@/server/settlement/commitments/available";
import { postAll } from "@/server/settlement/ledger";
import {
  type Debt,
  defaultLifecycle,
  isStillWithheld,
  loadDebts,
  overdraftOf,
  stillWithheld,
  withheldFor,
} from "./records";

// How a cash default ends: the overdraft is paid, what was withheld goes back, and the penalty is taken.

const RETURNED = t("透支已补足，待处分证券已返还。", "The overdraft is paid, and what was withheld is returned.");

/** Gives back all that is withheld for a reserve, if it is no longer overdrawn. It says so if there was anything. */
export async function returnIfPaid(ctx: DepositoryContext, cashAccountId: number): Promise<Text | undefined> {
  const { tx, today, now } = ctx;
  const held = await withheldFor(tx, cashAccountId);
  const [first] = held;
  if (!first || (await overdraftOf(tx, cashAccountId)) > 0n) return undefined;
  await postAll(
    ctx,
    held.map((row) => ({
      kind: "etf.returned",
      reference: row.date,
      legs: deliver({
        from: LIQUIDATION_ACCOUNT,
        to: row.accountId,
        assetId: row.assetId,
        quantity: stillWithheld(row),
        lot: { origin: "trade", registeredOn: today },
      }),
    })),
  );
  const ids = held.map(({ id }) => id);
  await tx.update(withholdings).set({ returnedAt: now }).where(anyOf(withholdings.id, ids));
  await recordResults(
    ctx,
    held.map((row) => ({
      kind: "returned",
      cashAccountId,
      accountId: row.accountId,
      assetId: row.assetId,
      quantity: stillWithheld(row),
    })),
  );
  await notify(ctx, [{ orgId: first.participantOrgId, message: RETURNED, page: linkTo("risk", { tab: "withheld" }) }]);
  return RETURNED;
}

/** For overdrafts that a settlement has paid. Returns how many reserves got shares back. */
export async function returnAllPaid(ctx: DepositoryContext): Promise<number> {
  const reserves = await ctx.tx
    .selectDistinct({ id: etfDefaults.cashAccountId })
    .from(withholdings)
    .innerJoin(etfDefaults, eq(etfDefaults.id, withholdings.defaultId))
    .where(isStillWithheld)
    .orderBy(etfDefaults.cashAccountId);
  let returned = 0;
  for (const { id } of reserves) {
    if (await returnIfPaid(ctx, id)) returned += 1;
  }
  return returned;
}

export const totalOf = (debts: Debt[], figure: "amount" | "owed" | "penalty"): Units =>
  sumUnits(debts.map((debt) => toUnits(debt[figure])));

/**
 * Takes the penalties of one reserve's defaults, and closes them. The caller has seen that it is not overdrawn, and that
 * its available cash covers them: unlike the net, this penalty never overdraws, and never takes frozen cash.
 */
export async function closeDebts(ctx: DepositoryContext, cashAccountId: number, debts: Debt[]): Promise<void> {
  const charged = debts.filter(({ penalty }) => toUnits(penalty) > 0n);
  await postAll(
    ctx,
    charged.map(({ date, penalty }) => ({
      kind: "etf.penalty",
      reference: date,
      legs: payCash({ from: cashAccountId, to: FEE_ACCOUNT, amount: toUnits(penalty) }),
    })),
  );
  await recordResults(
    ctx,
    charged.map(({ penalty }) => ({ kind: "penalty", cashAccountId, cash: -toUnits(penalty) })),
  );
  await defaultLifecycle.move(
    ctx.tx,
    debts.map(({ id, penalty }) => ({ id, status: "resolved", penalty, closedAt: ctx.now })),
  );
  await closeDefaultExceptions(ctx, cashAccountId);
}

/** A fund's default bars it from nothing, so it has nothing to resume. It is closed once its reserve can pay. */
async function closeFundsDefaults(ctx: DepositoryContext): Promise<number> {
  const debts = await loadDebts(ctx, isNotNull(etfs.id));
  let closed = 0;
  for (const [cashAccountId, own] of groupBy(debts, (debt) => debt.cashAccountId)) {
    const penalty = totalOf(own, "penalty");
    if (totalOf(own, "owed") > 0n) continue;
    if (penalty > 0n && (await availableCash(ctx.tx, cashAccountId)) < penalty) continue;
    await closeDebts(ctx, cashAccountId, own);
    closed += own.length;
    const funds = await ctx.tx.select().from(etfs).where(eq(etfs.cashAccountId, cashAccountId));
    const shown = yuanText(penalty);
    const message = t(
      `${own[0].fund} 的透支已补足，已收取违约金 ${shown} 元，违约了结。`,
      `The overdraft of ${own[0].fund} is paid. Its penalty of ${shown} is taken, and the default is closed.`,
    );
    const orgIds = distinct(funds.flatMap(({ managerOrgId, custodianOrgId }) => [managerOrgId, custodianOrgId]));
    await notify(
      ctx,
      orgIds.map((orgId) => ({ orgId, message, page: linkTo("risk", { tab: "defaults" }) })),
    );
  }
  return closed;
}

/** A payment in, a disposal and the net each return shares at once. This catches every other credit, such as a dividend. */
export const defaultReviewStep: Step = {
  key: "etf.review_defaults",
  label: t("返还待处分证券，收取基金违约金", "Return withheld shares, and take funds' penalties"),
  at: DAY_END,
  phase: "notices",
  roles: [],
  async run(ctx): Promise<StepCounts> {
    const returned = await returnAllPaid(ctx);
    const closed = await closeFundsDefaults(ctx);
    return { processed: returned + closed, failed: 0 };
  },
};
