import type { z } from "zod";
import { lofGuide2019, lofGuide2024 } from "@/lib/articles";
import { venues } from "@/lib/choices";
import { Refusal } from "@/lib/refusal";
import { fundStatuses, type OrderType, orderTypes, shareSources, unfilledParts } from "@/lib/rulebooks/lof/choices";
import type { PurchaseTier } from "@/lib/rulebooks/lof/types";
import { t } from "@/lib/text";
import type { LotSlice } from "@/server/engine/lots";
import { Dec, isWhole, toUnits, type Units, yuanText } from "@/server/engine/money";
import { investorAccount, securityCode, serialNumber, subAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import type { Account } from "@/server/register/accounts/accounts";
import { fundLabel } from "@/server/register/shown/fund-label";
import { type Fund, requireNotConverting } from "@/server/rulebooks/lof/funds/funds";
import { requireNotSuspended } from "@/server/rulebooks/lof/funds/suspension";
import { subscriptionTerms } from "@/server/rulebooks/lof/offering/subscriptions";
import type { CashPath } from "./cash-paths";
import { requireRegister } from "./orders";
import { purchaseTier } from "./pricing";
import { allows, type Dealing, dealingEdition, isByShares, purchaseTierOf, sellsAt, statusOn } from "./rules";
import { requireSameDayAllowed } from "./todays-purchase";

const whenTypeIs = (...types: OrderType[]) => ({ field: "type", is: types });
const whenRedeeming = whenTypeIs("redemption");

export const orderRow = form({
  type: valid.choice(orderTypes, { aliases: ["业务类别", "业务", "类型"] }),
  fund: securityCode({ pick: "fund", aliases: ["证券代码", "fund code"] }),
  account: investorAccount({ pick: "investorAccount", aliases: ["证券账户", "基金账号", "股东代码"] }),
  amount: valid
    .money({
      when: whenTypeIs("purchase", "subscription"),
      aliases: ["申购金额", "申请金额", "Amount applied"],
    })
    .optional(),
  shares: valid
    .shares({
      when: whenTypeIs("redemption", "subscription"),
      hint: t("赎回，或深证 LOF 场内认购", "For a redemption, or a Shenzhen on-exchange subscription"),
      aliases: ["赎回份额", "申请份额", "Shares applied"],
    })
    .optional(),
  reference: serialNumber({
    hint: t("贵机构自己的编号，同一编号只受理一次", "Your own number for it. Each is accepted once"),
  }).optional(),
  subAccount: subAccount({
    hint: t("仅在同一账号有多个单元或交易账号时需要", "Only where the account has several"),
    aliases: ["交易账号", "托管单元"],
  }).optional(),
  discount: valid
    .rate({
      decimals: 4,
      aliases: ["折扣"],
      hint: t("场外适用；0.4 即四折，不填为不打折", "Off-exchange: 0.4 charges 40% of the rate"),
    })
    .optional(),
  lotDate: valid
    .date({
      when: whenRedeeming,
      hint: t("场外适用；只赎回该日登记的份额", "Off-exchange: redeem only the lot of this date"),
    })
    .optional(),
  unfilled: valid.choice(unfilledParts, { when: whenRedeeming }).optional(),
  applicationDate: valid.date({ hint: t("如填写，须为今日", "If given, it must be today") }).optional(),
  sharesFrom: valid
    .choice(shareSources, {
      when: whenRedeeming,
      hint: t(
        "上证 LOF 场内适用；选“当日买入”则于日终按当日成交检查份额",
        "Shanghai, on-exchange: with today's purchase, the shares are checked at the day's end",
      ),
    })
    .optional(),
});
export type OrderRow = z.output<typeof orderRow>;

const SHANGHAI_MINIMUM = toUnits("1000");

const article2019 = lofGuide2019(5);

function requireGatesOpen(fund: Fund, { venue, applicationDate, distribution }: Dealing, { type }: OrderRow): void {
  const name = fundLabel(fund);
  if (!sellsAt(distribution, venue)) {
    throw new Refusal(
      "NOT_A_DISTRIBUTOR",
      t(
        `贵机构不在${name.zh}的${venues[venue].zh}销售机构名单中。`,
        `Your firm is not on the list of ${venue} distributors of ${name.en}.`,
      ),
      { field: "fund", article: lofGuide2024("2.1") },
    );
  }
  requireNotSuspended(fund, "FUND_NOT_OPEN");
  requireNotConverting(fund, applicationDate);
  const status = statusOn(fund, applicationDate);
  if (allows(status, type)) return;
  throw new Refusal(
    "FUND_NOT_OPEN",
    t(
      `${name.zh}今日的状态为“${fundStatuses[status].zh}”，不受理${orderTypes[type].zh}。`,
      `The status of ${name.en} today is "${fundStatuses[status].en}", so it takes no ${type}.`,
    ),
    { field: "fund", article: lofGuide2024("6.1.2") },
  );
}

function quantityOf(dealing: Dealing, { type, amount, shares }: OrderRow): Units {
  const byShares = isByShares(type, dealing);
  if (byShares && shares !== undefined && amount === undefined) return toUnits(shares);
  if (!byShares && amount !== undefined && shares === undefined) return toUnits(amount);
  const name = orderTypes[type];
  throw new Refusal(
    "AMOUNT_OR_SHARES",
    byShares
      ? t(`此${name.zh}须填写份额，不填金额。`, `This ${type} gives shares, and no amount.`)
      : t(`此${name.zh}须填写金额，不填份额。`, `This ${type} gives an amount, and no shares.`),
    { field: byShares ? "shares" : "amount", article: lofGuide2024(type === "subscription" ? "4.1.2" : "6.1.1") },
  );
}

function requireEnough(dealing: Dealing, amount: Units, { fixedFee }: PurchaseTier): void {
  const field = "amount";
  if (dealing.market === "SH" && dealing.venue === "on-exchange" && (!isWhole(amount) || amount < SHANGHAI_MINIMUM)) {
    throw new Refusal(
      isWhole(amount) ? "BELOW_MINIMUM" : "NOT_WHOLE",
      t(
        "上证 LOF 场内认购、申购金额须为整数元，且不低于 1,000 元。",
        "A Shanghai on-exchange purchase or subscription is in whole yuan, and at least 1,000.",
      ),
      { field, article: article2019 },
    );
  }
  // Beside the fund's minimum, the amount must exceed a fixed fee by at least a fen, or nothing is left to invest.
  const floors = [toUnits(dealing.terms.minimumPurchase ?? "0"), toUnits(fixedFee ?? "0") + 1n];
  const unmet = floors.find((floor) => amount < floor);
  if (unmet === undefined) return;
  const minimum = yuanText(unmet);
  throw new Refusal(
    "BELOW_MINIMUM",
    t(`该基金的申购金额不得低于 ${minimum} 元。`, `This fund's minimum purchase is ${minimum}.`),
    { field },
  );
}

function requireOptions(dealing: Dealing, { type, discount, lotDate, unfilled }: OrderRow): void {
  if (unfilled === "defer" && !(type === "redemption" && dealing.venue === "off-exchange")) {
    throw new Refusal(
      "DEFERRAL_NOT_ALLOWED",
      t("只有场外赎回可以顺延。", "Only an off-exchange redemption can be deferred."),
      { field: "unfilled", article: lofGuide2024("6.1.1") },
    );
  }
  const by2019 = dealingEdition(dealing) === "2019";
  if (lotDate && !(type === "redemption" && by2019)) {
    throw new Refusal(
      "NAMED_LOT_NOT_ALLOWED",
      t(
        "只有场外赎回可以指定份额明细，场内赎回按先进先出。",
        "Only an off-exchange redemption may name its lot. On-exchange is first in, first out.",
      ),
      {
        field: "lotDate",
        article: lofGuide2024("6.1.4"),
      },
    );
  }
  if (discount === undefined || discount === "1") return;
  if (dealing.venue === "on-exchange" && !(type === "redemption" && by2019)) {
    throw new Refusal("DISCOUNT_NOT_ALLOWED", t("场内申报不能使用折扣。", "An on-exchange order takes no discount."), {
      field: "discount",
      article: lofGuide2024("6.2.2"),
    });
  }
  const floor = dealing.distribution?.discountFloor ?? "1";
  if (new Dec(discount).gte(floor)) return;
  throw new Refusal(
    "DISCOUNT_BELOW_FLOOR",
    t(`折扣率不得低于管理人设定的 ${floor}。`, `The manager allows no discount below ${floor}.`),
    { field: "discount", article: article2019 },
  );
}

/** Every rule that needs no balance. Returns the amount or the shares applied for. */
export function checkOrder(fund: Fund, dealing: Dealing, account: Account, row: OrderRow): Units {
  if ((row.applicationDate ?? dealing.applicationDate) !== dealing.applicationDate) {
    throw new Refusal(
      "WRONG_DATE",
      t(
        `申请日期须为今日（${dealing.applicationDate}）。`,
        `The application date must be today, ${dealing.applicationDate}.`,
      ),
      { field: "applicationDate" },
    );
  }
  requireGatesOpen(fund, dealing, row);
  requireRegister(fund, dealing.venue, account);
  const quantity = quantityOf(dealing, row);
  if (row.type === "purchase") requireEnough(dealing, quantity, purchaseTierOf(dealing, quantity));
  else if (!isByShares(row.type, dealing)) {
    const { tiers } = subscriptionTerms(fund, { ...dealing, orgId: account.orgId, byShares: false, discount: "1" });
    requireEnough(dealing, quantity, purchaseTier(tiers, quantity));
  } else if (dealing.venue === "on-exchange" && !isWhole(quantity)) {
    throw new Refusal("NOT_WHOLE", t("场内份额须为整数。", "On-exchange shares are whole."), {
      field: "shares",
      article: article2019,
    });
  }
  requireOptions(dealing, row);
  if (row.sharesFrom === "todays_purchase") requireSameDayAllowed({ fund, account, kind: row.type });
  return quantity;
}

export type CheckedOrder = {
  row: OrderRow;
  fund: Fund;
  dealing: Dealing;
  account: Account;
  cashAccount: CashPath;
  applied: Units;
  slices: LotSlice[];
};
