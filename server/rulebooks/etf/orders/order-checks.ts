import type { z } from "zod";
import { etfGuide } from "@/lib/articles";
import { withSeparators } from "@/lib/figures";
import { Refusal } from "@/lib/refusal";
import { type EtfMethod, etfMethods, etfOrderTypes, type SettlementMode } from "@/lib/rulebooks/etf/choices";
import type { Pcf } from "@/lib/rulebooks/etf/pcf";
import { joinTexts, t } from "@/lib/text";
import type { Use } from "@/server/engine/lots";
import { toUnits } from "@/server/engine/money";
import { investorAccount, serialNumber, subAccount } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import type { Account, AccountFinder } from "@/server/register/accounts/accounts";
import { holderDifference } from "@/server/register/accounts/holder-names";
import { type Etf, etfField, requireRunning } from "@/server/rulebooks/etf/funds/funds";
import { methodsOf, SETTLEMENT_MODES } from "@/server/rulebooks/etf/funds/modes";
import { type Parcel, parcelOrigin } from "@/server/rulebooks/etf/settlement/legs";
import type { Claim } from "@/server/settlement/claims";
import type { EtfOrder } from "./orders";

export const etfOrderRow = form({
  type: valid.choice(etfOrderTypes),
  fund: etfField("etf"),
  account: investorAccount({
    pick: "securitiesAccount",
    label: t("深圳证券账户", "Shenzhen account"),
    aliases: ["账号", "证券账户"],
  }),
  shares: valid.shares({ decimals: 0, max: "99999999999" }),
  method: valid
    .choice(etfMethods, { hint: t("该 ETF 只有一种方式的可不填", "Only where the ETF has both") })
    .optional(),
  shanghaiAccount: investorAccount({
    pick: "securitiesAccount",
    hint: t("跨市场实物申赎时填写", "For a cross-market order in kind"),
  }).optional(),
  subAccount: subAccount({
    hint: t("账号在多个单元托管时填写", "Only where the account is on several units"),
  }).optional(),
  reference: serialNumber().optional(),
});
export type EtfOrderRow = z.output<typeof etfOrderRow>;

export function modeOf(etf: Etf, { type, method: given }: EtfOrderRow): { method: EtfMethod; mode: SettlementMode } {
  const offered = methodsOf(etf.type);
  const method = given ?? (offered.length === 1 ? offered[0] : undefined);
  const mode = method && SETTLEMENT_MODES[etf.type][method]?.[type];
  if (method && mode) return { method, mode };
  const names = joinTexts(
    offered.map((key) => etfMethods[key]),
    " / ",
  );
  throw new Refusal(
    "METHOD_NOT_OFFERED",
    t(`${etf.code} 的申赎方式为：${names.zh}。`, `Choose how ${etf.code} is dealt: ${names.en}.`),
    { field: "method", article: etfGuide("4.1.2") },
  );
}

/** Returns the number of creation units. */
export function checkAgainstPcf(etf: Etf, pcf: Pcf | undefined, { type, shares }: EtfOrderRow): [Pcf, number] {
  requireRunning(etf);
  const field = "fund";
  if (etf.suspended)
    throw new Refusal("FUND_NOT_OPEN", t(`${etf.code} 已被暂停申赎。`, `${etf.code} is suspended.`), {
      field,
      article: etfGuide("5.3"),
    });
  if (!pcf)
    throw new Refusal("PCF_MISSING", t(`${etf.code} 今日没有申购赎回清单。`, `${etf.code} has no PCF for today.`), {
      field,
    });
  if (!pcf[`${type}Open`])
    throw new Refusal(
      "FUND_NOT_OPEN",
      t(`${etf.code} 今日不开放${etfOrderTypes[type].zh}。`, `Today's PCF of ${etf.code} allows no ${type}.`),
      { field },
    );
  const quantity = toUnits(shares);
  const unit = toUnits(pcf.creationUnit);
  if (quantity % unit === 0n && quantity / unit <= MAX_UNITS) return [pcf, Number(quantity / unit)];
  const shown = withSeparators(pcf.creationUnit);
  throw new Refusal(
    "NOT_WHOLE_UNITS",
    t(
      `须为最小申赎单位 ${shown} 份的整数倍，至多 ${MAX_UNITS} 个单位。`,
      `It must be a multiple of the creation unit, ${shown}, and at most ${MAX_UNITS} units.`,
    ),
    { field: "shares" },
  );
}

const MAX_UNITS = 100_000_000n;

/** §4.4.3.1.1, steps 3 to 5: one holder, and one keeper in both markets. The finder knows only accounts that the sender may use. */
export function shanghaiSideOf(shenzhen: Account, number: string | undefined, findAccount: AccountFinder): Account {
  const blame = { field: "shanghaiAccount", article: etfGuide("4.4.3.1") };
  if (!number)
    throw new Refusal(
      "REQUIRED",
      t("跨市场实物申赎须同时使用上海 A 股账户。", "A cross-market order in kind needs the Shanghai account too."),
      blame,
    );
  const shanghai = findAccount(number, blame.field);
  if (shanghai.market !== "SH")
    throw new Refusal(
      "WRONG_REGISTER",
      t(`${number} 不是上海证券账户。`, `${number} is not a Shanghai account.`),
      blame,
    );
  const difference = holderDifference(shenzhen, shanghai);
  if (difference)
    throw new Refusal(
      "ACCOUNTS_DO_NOT_MATCH",
      t(`沪深账户不属于同一投资者：${difference.zh}。`, `The two accounts are not one holder's: ${difference.en}.`),
      blame,
    );
  if (shanghai.orgId !== shenzhen.orgId)
    throw new Refusal(
      "ACCOUNTS_DO_NOT_MATCH",
      t("沪深账户须由同一机构托管。", "One firm must keep both accounts."),
      blame,
    );
  return shanghai;
}

type Claiming = Pick<EtfOrder, "type" | "mode" | "accountId" | "etfId" | "shares">;

/** Today's purchase can be redeemed only where its delivery comes first, or nets against it. */
export const redemptionUse = ({ shares, lag }: SettlementMode): Use =>
  lag === 1 && shares !== "confirmed" ? "redeem" : "settle";

export function claimsOf(order: Claiming, parcels: Parcel[]): Claim[] {
  const { type, mode, accountId, etfId: assetId } = order;
  const shares = { accountId, assetId, quantity: toUnits(order.shares) };
  const own: Claim[] =
    type === "redemption"
      ? [{ ...shares, use: redemptionUse(mode) }]
      : mode.shares === "net"
        ? [{ ...shares, origin: "created" }]
        : [];
  return [
    ...own,
    ...parcels.flatMap(({ from, to, assetId: component, quantity }): Claim[] => [
      { accountId: from, assetId: component, quantity, use: "create" },
      ...(mode.basket === "evening"
        ? [{ accountId: to, assetId: component, quantity, origin: parcelOrigin(order) }]
        : []),
    ]),
  ];
}
