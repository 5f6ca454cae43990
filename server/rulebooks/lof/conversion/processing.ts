import { and, eq, lte, ne, sql } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { balances } from "@/db/schema/ledger";
import { funds, lofOrders } from "@/db/schema/lof";
import { conversions } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import { chunksOf, distinct } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { invariant, present, Refusal } from "@/lib/refusal";
import { counted, headed, joinTexts, t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import {
  CLEARING_ACCOUNT,
  deliver,
  type Instruction,
  ISSUE_ACCOUNT,
  type Leg,
  type PositionKey,
} from "@/server/engine/instruction";
import { toUnits, type Units } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext, DayContext, DepositoryContext } from "@/server/platform/context/context";
import { isolated, raiseException } from "@/server/platform/timetable/exceptions";
import { DAY_END, type Step } from "@/server/platform/timetable/timetable";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { investorAccount, organisationCode, securityCode, subAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { loadAccountFinder } from "@/server/register/accounts/accounts";
import { freeUp, recordHoldChanges } from "@/server/register/holdings/encumbrances";
import { hasStatus } from "@/server/rulebooks/lof/dealing/orders";
import {
  assetsOf,
  type Fund,
  fundAnd,
  fundLabel,
  loadFundFinder,
  loadFunds,
  managedFund,
  termsOn,
} from "@/server/rulebooks/lof/funds/funds";
import { CHUNK_SIZE, withBook } from "@/server/settlement/ledger";
import { type Adjustment, loadAdjustmentDoubter } from "./doubts";
import {
  conversionArticle as article,
  type Conversion,
  currentConversion,
  planConversion,
  requireNoRepurchase,
} from "./plan";
import { showAdjustments, showResults } from "./shown";

/** An addition takes the date given, or else today. A reduction takes that date's lot, or else follows the fund's order. */
function changeLegs(
  fund: Fund,
  today: IsoDate,
  { accountId, assetId, change }: PositionKey & { change: Units },
  lotDate?: IsoDate,
): Leg[] {
  if (change > 0n)
    return deliver({
      from: ISSUE_ACCOUNT,
      to: accountId,
      assetId,
      quantity: change,
      lot: { origin: "allotment", registeredOn: lotDate ?? today },
    });
  const take = {
    usableOn: today,
    order: termsOn(fund, today).lotOrder,
    use: "encumber",
    registeredOn: lotDate,
  } as const;
  return deliver({ from: accountId, to: ISSUE_ACCOUNT, assetId, quantity: -change, take });
}

/** An order priced before the conversion, or shares still owed to the depository, would miss it. */
async function requireQuiet({ tx }: DayContext, fund: Fund): Promise<void> {
  const unregistered = await tx.$count(
    lofOrders,
    and(eq(lofOrders.fundId, fund.id), hasStatus("awaiting_nav", "priced", "confirmed")),
  );
  const owed = await tx.$count(
    balances,
    and(eq(balances.accountId, CLEARING_ACCOUNT), anyOf(balances.assetId, assetsOf(fund)), ne(balances.balance, "0")),
  );
  await requireNoRepurchase(tx, fund);
  if (unregistered + owed === 0) return;
  throw new Refusal(
    "BUSINESS_PENDING",
    t(
      "尚有申请未登记或卖出份额未交付，折算顺延至下一交易日。",
      "Some orders are not yet registered, or sold shares not yet delivered, so the conversion waits a day.",
    ),
  );
}

async function convert(ctx: DepositoryContext, fund: Fund, conversion: Conversion): Promise<void> {
  const { tx, today } = ctx;
  await requireQuiet(ctx, fund);
  const { results, changes } = await planConversion(
    tx,
    fund,
    present(conversion.rules, "a conversion's ratios"),
    conversion.seed,
  );
  // Reductions first, so that they never take what another rule has just added.
  for (const chunk of chunksOf(
    changes.toSorted((left, right) => Number(left.change > 0n) - Number(right.change > 0n)),
    CHUNK_SIZE,
  )) {
    const lifted = await withBook(
      ctx,
      chunk.flatMap((change) => changeLegs(fund, today, change)),
      (book) =>
        chunk.flatMap((change) => {
          const freed = change.change < 0n ? freeUp(book, change, -change.change) : [];
          invariant(
            book.post({
              kind: "lof.conversion",
              reference: `${fund.code}/${conversion.baseDay}`,
              legs: changeLegs(fund, today, change),
            }).settled,
            "a conversion books",
          );
          return freed;
        }),
    );
    await recordHoldChanges(ctx, lifted);
  }
  await tx
    .update(conversions)
    .set({ status: "processed", processingDay: today, results })
    .where(eq(conversions.id, conversion.id));
  const name = fundLabel(fund);
  await notify(ctx, [
    {
      orgId: fund.managerOrgId,
      message: t(
        `${name.zh}的场内份额已折算，请于下一交易日确认结果。`,
        `${name.en} is converted on-exchange. Confirm the result on the next trading day.`,
      ),
      page: linkTo("conversions"),
    },
  ]);
}

async function lapse(ctx: DayContext, fund: Fund, { id }: Conversion): Promise<void> {
  await ctx.tx.update(conversions).set({ status: "lapsed" }).where(eq(conversions.id, id));
  const name = fundLabel(fund);
  const message = t(
    `${name.zh}的折算要素未在处理日获批，本次折算失效。`,
    `No ratios were approved for ${name.en} by its processing day, so the conversion has lapsed.`,
  );
  await raiseException(ctx, { key: `lof.lapsed:${id}`, code: "CONVERSION_LAPSED", message });
  await notify(ctx, [{ orgId: fund.managerOrgId, message, page: linkTo("conversions") }]);
}

export const conversionStep: Step = {
  key: "lof.convert",
  label: t("场内份额折算", "Convert on-exchange shares"),
  at: DAY_END,
  phase: "entitlements",
  roles: ["manager"],
  async run(ctx) {
    const due = await ctx.tx
      .select()
      .from(conversions)
      .where(and(anyOf(conversions.status, ["scheduled", "ready"]), lte(conversions.processingDay, ctx.today)));
    for (const conversion of due) {
      const fund = present((await loadFunds(ctx.tx, eq(funds.id, conversion.fundId)))[0], "a conversion's fund");
      const work = conversion.status === "ready" ? convert : lapse;
      await isolated(ctx, { key: `lof.convert:${conversion.id}:${ctx.today}`, subject: fundLabel(fund) }, () =>
        work(ctx, fund, conversion),
      );
    }
    return { processed: due.length, failed: due.filter(({ status }) => status !== "ready").length };
  },
};

export const conversionKeyFields = form({ fund: securityCode({ pick: "ownFund" }) });

export async function confirmConversion(
  { tx, actor, today, now, effect }: ActorContext,
  { fund: code }: z.output<typeof conversionKeyFields>,
): Promise<void> {
  const fund = await managedFund(tx, actor.orgId, code);
  const conversion = await currentConversion(tx, fund);
  if (conversion?.status !== "processed" || conversion.processingDay >= today) {
    throw new Refusal(
      "NO_CONVERSION",
      t(
        "没有待确认的折算结果。结果自处理日的次日起确认。",
        "No result awaits confirmation. One is confirmed from the day after its processing.",
      ),
      { field: "fund", article },
    );
  }
  effect.about(fundAnd(fund, conversion.baseDay));
  showResults(effect, present(conversion.results, "a processed conversion's results"));
  await unsafeAsDepository({ tx }, async () => {
    await tx
      .update(conversions)
      .set({ status: "confirmed", confirmedAt: now })
      .where(eq(conversions.id, conversion.id));
  });
}

const adjustmentRow = form({
  fund: securityCode({ pick: "ownFund" }),
  account: investorAccount(),
  direction: valid.choice({ increase: t("调增", "Increase"), decrease: t("调减", "Decrease") }),
  shares: valid.shares(),
  lotDate: valid.date().optional(),
  distributor: organisationCode({
    pick: "seller",
    hint: t("账号在多处托管时填写", "Only where the number is kept in several places"),
  }).optional(),
  subAccount: subAccount().optional(),
});

async function bookAdjustments(ctx: DepositoryContext, adjustments: Adjustment[]): Promise<void> {
  const instructions = adjustments.map(
    (adjustment): Instruction => ({
      kind: "lof.adjustment",
      reference: `${adjustment.fund.code}/${adjustment.conversion.baseDay}`,
      legs: changeLegs(adjustment.fund, ctx.today, adjustment, adjustment.lotDate),
    }),
  );
  const lifted = await withBook(
    ctx,
    instructions.flatMap(({ legs }) => legs),
    (book) =>
      checkRows(instructions, (instruction) => {
        const freed = instruction.legs.flatMap((leg) =>
          leg.take && !leg.take.registeredOn ? freeUp(book, leg, -leg.amount) : [],
        );
        if (book.post(instruction).settled) return freed;
        throw new Refusal(
          "INSUFFICIENT_SHARES",
          t("该账户或该明细的份额不足以调减。", "The account, or its named lot, has fewer shares than this takes."),
          { field: "shares" },
        );
      }),
  );
  await recordHoldChanges(ctx, lifted.flat());
}

/** Off-exchange, the manager works out each account's change, and the register books it (2024 guide §9.6). */
export const adjustmentIntake: Intake<typeof adjustmentRow> = {
  key: "lof-adjustments",
  title: t("场外折算调整", "Off-exchange adjustments"),
  row: adjustmentRow,
  async apply(ctx, rows) {
    const { tx, actor, today } = ctx;
    const findFund = await loadFundFinder(tx, eq(funds.managerOrgId, actor.orgId));
    const directory = await loadDirectory(tx);
    const converting = await tx
      .select()
      .from(conversions)
      .where(and(anyOf(conversions.status, ["scheduled", "ready", "processed"]), lte(conversions.baseDay, today)));
    const doubtAdjustment = await loadAdjustmentDoubter(ctx, rows, converting);
    await unsafeAsDepository(ctx, async (depository) => {
      // Only accounts that have held one of this manager's funds, so that no other can be probed for.
      const everHeld = sql`exists (select from balances b join funds f on f.id = b.asset_id where b.account_id = ${accounts.id} and f.manager_org_id = ${actor.orgId})`;
      const findAccount = await loadAccountFinder(
        tx,
        rows.map((row) => row.account),
        and(eq(accounts.kind, "open_fund"), everHeld),
      );
      const adjustments = checkRows(rows, (row, rowNumber) => {
        const fund = findFund(row.fund);
        const conversion = converting.find(({ fundId }) => fundId === fund.id);
        if (!conversion)
          throw new Refusal(
            "NO_CONVERSION",
            t(
              "场外调整须在折算基准日至结果确认之间发送。",
              "Adjustments are sent between a conversion's base day and its confirmation.",
            ),
            { field: "fund", article },
          );
        if (row.lotDate && row.lotDate > today)
          throw new Refusal("DATE_IN_FUTURE", t("登记日期不能晚于今日。", "A lot cannot be dated after today."), {
            field: "lotDate",
          });
        const keeperId = row.distributor ? directory.require(row.distributor, "distributor").id : undefined;
        const account = findAccount(row.account, "account", { keeperId, subAccount: row.subAccount });
        const change = row.direction === "increase" ? toUnits(row.shares) : -toUnits(row.shares);
        const adjustment = {
          fund,
          conversion,
          account,
          accountId: account.id,
          assetId: fund.id,
          change,
          lotDate: row.lotDate,
        };
        doubtAdjustment(adjustment, rowNumber);
        return adjustment;
      });
      showAdjustments(ctx.effect, adjustments);
      await bookAdjustments(depository, adjustments);
    });
    const names = distinct(rows.map((row) => row.fund)).map((code) => fundLabel(findFund(code)));
    const message = t(`已登记 ${rows.length} 笔调整。`, `Booked ${counted(rows.length, "adjustment")}.`);
    return { message: headed(joinTexts(names), message) };
  },
};
