import { and, eq, inArray, lte, or, sql } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { balances } from "@/db/schema/ledger";
import { funds } from "@/db/schema/lof";
import { conversionAdjustments, conversions, unconvertedHoldings } from "@/db/schema/lof-events";
import { accounts } from "@/db/schema/register";
import { distinct } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { adjustmentDirections } from "@/lib/rulebooks/lof/choices";
import { counted, headed, joinTexts, type Reply, t } from "@/lib/text";
import { positionId } from "@/server/engine/book";
import { sharesText, sumUnits, toUnits } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { ActorContext, DayContext, PrivilegedActorContext } from "@/server/platform/context/context";
import type { Intake } from "@/server/platform/uploads/intake";
import type { StandingRule } from "@/server/platform/uploads/repeats";
import { checkRows } from "@/server/platform/validation/batch";
import {
  investorAccount,
  organisationCode,
  securityCode,
  serialNumber,
  subAccount,
} from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type AccountFinder, loadAccountFinder, loadAccountsById } from "@/server/register/accounts/accounts";
import { fundLabel } from "@/server/register/shown/fund-label";
import { type Fund, fundAnd, loadFundFinder, managedFund } from "@/server/rulebooks/lof/funds/funds";
import { scaleOf } from "@/server/rulebooks/lof/funds/nav-doubts";
import { kindsOf } from "@/server/settlement/commitments/pending";
import { bookAdjustments } from "./booking";
import { loadAdjustmentDoubter } from "./doubts";
import { due, loadDueAdjustments } from "./due";
import type { conversionKeyFields } from "./manager-commands";
import { type ConfirmedLotsFinder, loadConfirmedLots } from "./named-lots";
import { isOpenConversion } from "./owner";
import { type Adjustment, conversionArticle as article, type Conversion } from "./plan";
import { showAdjustments } from "./shown";
import { awaitedIn } from "./waiting";

const adjustmentRow = form({
  fund: securityCode({ pick: "ownFund" }),
  account: investorAccount(),
  direction: valid.choice(adjustmentDirections),
  shares: valid.shares(),
  lotDate: valid.date().optional(),
  distributor: organisationCode({
    pick: "seller",
    hint: t("账号在多处托管时填写", "Only where the number is kept in several places"),
  }).optional(),
  subAccount: subAccount().optional(),
  confirmationNo: serialNumber({
    hint: t("调减时可指定：TA 确认流水号或申请编号", "For a decrease: the TASerialNO, or the order's number"),
  }).optional(),
});

type AdjustmentRow = z.output<typeof adjustmentRow>;

/** Finds only accounts that have held one of this manager's funds, so that it cannot probe for any other. */
function loadHolderFinder({ tx, actor }: PrivilegedActorContext, numbers: string[]): Promise<AccountFinder> {
  const everHeld = sql`exists (
    select from ${balances} join ${funds} on ${funds.id} = ${balances.assetId}
    where ${balances.accountId} = ${accounts.id} and ${funds.managerOrgId} = ${actor.orgId}
  )`;
  return loadAccountFinder(tx, numbers, and(eq(accounts.kind, "open_fund"), everHeld));
}

/** From its base day until it is confirmed, and after that for as long as it leaves any holding unconverted. */
function conversionsTakingAdjustments({ tx, today }: DayContext): Promise<Conversion[]> {
  const unfinished = tx.select({ id: unconvertedHoldings.conversionId }).from(unconvertedHoldings);
  return tx
    .select()
    .from(conversions)
    .where(and(lte(conversions.baseDay, today), or(isOpenConversion, inArray(conversions.id, unfinished))));
}

const noConversion = (field: "fund" | "account"): Refusal =>
  new Refusal(
    "NO_CONVERSION",
    t(
      "场外调整须在折算基准日至结果确认之间发送；确认后只能调整尚未折算的份额。",
      "Adjustments are sent between a conversion's base day and its confirmation, and after that only for holdings that are still unconverted.",
    ),
    { field, article },
  );

function conversionOf(fund: Fund, converting: Conversion[]): Conversion {
  const conversion = converting.find(({ fundId }) => fundId === fund.id);
  if (!conversion) throw noConversion("fund");
  return conversion;
}

/** The lots that a row's confirmation number stands for, if it gives one. */
function confirmedLotsOf(
  { confirmationNo, lotDate }: AdjustmentRow,
  adjustment: Adjustment,
  findLots: ConfirmedLotsFinder,
): Adjustment["confirmedLots"] {
  if (!confirmationNo) return undefined;
  if (adjustment.change > 0n)
    throw new Refusal(
      "NAMED_LOT_NOT_ALLOWED",
      t(
        "只有调减可以指定原确认流水号；调增请指定登记日期。",
        "Only a decrease names a confirmation. An increase may name its lot's date.",
      ),
      { field: "confirmationNo", article },
    );
  const lots = findLots(adjustment, confirmationNo).filter(({ registeredOn }) => !lotDate || registeredOn === lotDate);
  const registered = sumUnits(lots.map(({ quantity }) => quantity));
  if (-adjustment.change <= registered) return lots;
  const shares = sharesText(registered);
  const dated = lotDate ? t(`登记日期为 ${lotDate} 的份额`, ` dated ${lotDate}`) : t("份额", "");
  throw new Refusal(
    "INSUFFICIENT_SHARES",
    t(
      `${confirmationNo} 所确认的${dated.zh}只有 ${shares} 份。`,
      `${confirmationNo} registered only ${shares} shares${dated.en}.`,
    ),
    { field: "shares", article },
  );
}

async function checkAdjustments(ctx: ActorContext, rows: AdjustmentRow[]): Promise<Adjustment[]> {
  const { tx, actor, today } = ctx;
  const findFund = await loadFundFinder(tx, eq(funds.managerOrgId, actor.orgId));
  const directory = await loadDirectory(tx);
  const converting = await conversionsTakingAdjustments(ctx);
  const confirmedIds = converting.filter(({ status }) => status === "confirmed").map(({ id }) => id);
  const leftOver = await loadDueAdjustments(tx, anyOf(due.conversionId, confirmedIds));
  const leftOverIds = new Set(leftOver.map(positionId));
  const doubtAdjustment = await loadAdjustmentDoubter(ctx, rows, converting);
  const numbers = rows.map((row) => row.account);
  // The accounts and their transfers are the distributors'.
  const findAccount = await unsafeAsDepository(ctx, (depository) => loadHolderFinder(depository, numbers));
  const findLots = await unsafeAsDepository(ctx, (depository) => loadConfirmedLots(depository.tx, rows));
  return checkRows(rows, (row, rowNumber) => {
    const fund = findFund(row.fund);
    const conversion = conversionOf(fund, converting);
    if (row.lotDate && row.lotDate > today)
      throw new Refusal("DATE_IN_FUTURE", t("登记日期不能晚于今日。", "A lot cannot be dated after today."), {
        field: "lotDate",
      });
    const keeperId = row.distributor ? directory.require(row.distributor, "distributor").id : undefined;
    const account = findAccount(row.account, "account", { keeperId, subAccount: row.subAccount });
    const adjustment: Adjustment = {
      fund,
      conversion,
      account,
      accountId: account.id,
      assetId: fund.id,
      change: row.direction === "increase" ? toUnits(row.shares) : -toUnits(row.shares),
      lotDate: row.lotDate,
    };
    if (conversion.status === "confirmed" && !leftOverIds.has(positionId(adjustment))) throw noConversion("account");
    adjustment.confirmedLots = confirmedLotsOf(row, adjustment, findLots);
    doubtAdjustment(adjustment, rowNumber);
    return adjustment;
  });
}

async function showAndBook(ctx: ActorContext, adjustments: Adjustment[]): Promise<Reply> {
  showAdjustments(ctx.effect, adjustments);
  // Only the depository writes the ledger.
  await unsafeAsDepository(ctx, (depository) => bookAdjustments(depository, adjustments));
  const names = distinct(adjustments.map(({ fund }) => fund)).map(fundLabel);
  const count = adjustments.length;
  const message = t(`已登记 ${count} 笔调整。`, `Booked ${counted(count, "adjustment")}.`);
  return { message: headed(joinTexts(names), message) };
}

/** The same rows may be right again for a later conversion, and those of one that lapsed have been reversed. */
const whileItsConversionLasts: StandingRule = {
  async countStanding(ctx, earlier) {
    const converting = await conversionsTakingAdjustments(ctx);
    const booked = await ctx.tx.$count(
      conversionAdjustments,
      and(
        anyOf(
          conversionAdjustments.conversionId,
          converting.map(({ id }) => id),
        ),
        eq(conversionAdjustments.bookedAt, earlier.at),
      ),
    );
    return booked > 0 ? earlier.rows : 0;
  },
  advice: t(
    "若确需再次调整，请在页面上逐笔录入；“待发送的场外调整”列出了尚差的份额。",
    "If more is really due, enter it on the page. Adjustments due shows what the ratio still asks for.",
  ),
};

/**
 * Behind `adjustments.enter`, `adjustments.submit` and `adjustments.upload`.
 * Off-exchange, the manager decides each account's change, and the register books it (2024 guide §9.6).
 */
export const adjustmentIntake: Intake<typeof adjustmentRow> = {
  key: "lof-adjustments",
  title: t("场外折算调整", "Off-exchange adjustments"),
  row: adjustmentRow,
  repeats: whileItsConversionLasts,
  apply: async (ctx, rows) => showAndBook(ctx, await checkAdjustments(ctx, rows)),
};

/** An earlier order that is still to be registered would change the holding, and so the adjustment. */
async function requireHoldingsFinal(ctx: ActorContext, fund: Fund, accountIds: number[]): Promise<void> {
  const pending = await unsafeAsDepository(ctx, (depository) =>
    awaitedIn(depository, { accountIds, assetIds: [fund.id] }),
  );
  if (pending.length === 0) return;
  const kinds = kindsOf(pending);
  throw new Refusal(
    "BUSINESS_PENDING",
    t(
      `部分场外账户尚有未了结的业务（${kinds.zh}），其份额还会变动。请在了结后发送。`,
      `Some of these holdings will still change, as they have business pending: ${kinds.en}. Send the adjustments when that is finished.`,
    ),
    { field: "fund", article },
  );
}

/** Books every adjustment that the fund's ratio still asks for. */
export async function sendDueAdjustments(
  ctx: ActorContext,
  { fund: code }: z.output<typeof conversionKeyFields>,
): Promise<Reply> {
  const { tx, actor, effect } = ctx;
  const fund = await managedFund(tx, actor.orgId, code);
  const conversion = conversionOf(fund, await conversionsTakingAdjustments(ctx));
  if (!conversion.rules)
    throw new Refusal(
      "TOO_EARLY",
      t("折算要素获批后才能算出场外调整。", "The adjustments can be worked out once the ratios are approved."),
      { field: "fund", article },
    );
  const outstanding = await loadDueAdjustments(tx, eq(due.conversionId, conversion.id));
  if (outstanding.length === 0)
    throw new Refusal("NOTHING_TO_CONFIRM", t("没有待调整的场外份额。", "No off-exchange holding is left to adjust."), {
      field: "fund",
    });
  const accountIds = outstanding.map(({ accountId }) => accountId);
  if (conversion.status === "ready") await requireHoldingsFinal(ctx, fund, accountIds);
  // The accounts are the distributors'.
  const accountOf = await unsafeAsDepository(ctx, (depository) => loadAccountsById(depository.tx, accountIds));
  effect.about(fundAnd(fund, conversion.baseDay));
  effect.fact(t("折算比例", "Ratio"), scaleOf(fund, conversion.rules));
  return showAndBook(
    ctx,
    outstanding.map(({ accountId, assetId, change }) => ({
      fund,
      conversion,
      account: accountOf(accountId),
      accountId,
      assetId,
      change,
    })),
  );
}
