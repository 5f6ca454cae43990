import type { Doubt } from "@/lib/effect";
import { t } from "@/lib/text";
import { doubtOf } from "@/server/platform/validation/doubts/doubt";

type Place = { account: string; subAccount: string };

/** A Shenzhen account kept on two units has two holdings, so it can trade with itself. That is seldom meant. */
export function doubtOfSelfTrade(seller: Place, buyer: Place): Doubt | undefined {
  if (seller.account !== buyer.account) return undefined;
  const figure = { name: t("买方", "The buyer"), value: `${buyer.account} / ${buyer.subAccount}` };
  const comparedWith = { name: t("卖方", "the seller"), value: `${seller.account} / ${seller.subAccount}` };
  const difference = t("同一账户，仅托管单元不同", "one account, on two units");
  return doubtOf("INCONSISTENT", { field: "buyerAccount", figure, comparedWith }, difference);
}
