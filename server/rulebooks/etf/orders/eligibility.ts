import { anyOf } from "@/db/bulk";
import type { DepositoryTx } from "@/db/client";
import { goldAccounts } from "@/db/schema/etf";
import { etfGuide } from "@/lib/articles";
import { Refusal } from "@/lib/refusal";
import type { EtfMethod, EtfType } from "@/lib/rulebooks/etf/choices";
import { t } from "@/lib/text";
import { type Account, requireAShareAccount } from "@/server/register/accounts/accounts";
import type { Etf } from "@/server/rulebooks/etf/funds/funds";

/** §1.1: the uses that are open to a Shenzhen fund account, which holds no stock. An A-share account has them all. */
const OPEN_TO_FUND_ACCOUNTS = {
  cash_subscription: true,
  basket_subscription: false,
  gold_subscription: true,
  cash_dealing: false,
  money_dealing: true,
  basket_dealing: false,
  gold_dealing: true,
};
export type AccountUse = keyof typeof OPEN_TO_FUND_ACCOUNTS;

export const mayUse = ({ fundsOnly }: Account, use: AccountUse): boolean => !fundsOnly || OPEN_TO_FUND_ACCOUNTS[use];

export function requireAccountUse(account: Account, use: AccountUse, field = "account"): void {
  if (account.market !== "SZ")
    throw new Refusal("WRONG_REGISTER", t("须使用深圳证券账户。", "It needs a Shenzhen securities account."), {
      field,
      article: etfGuide("1.1"),
    });
  if (!mayUse(account, use)) requireAShareAccount(account, field);
}

export function dealingUse(type: EtfType, method: EtfMethod): AccountUse {
  if (method === "cash") return type === "money" ? "money_dealing" : "cash_dealing";
  return type === "gold" ? "gold_dealing" : "basket_dealing";
}

/** Refuses an account that the fund's manager has not matched with one at the gold exchange. */
export type GoldChecks = (etf: Etf, account: Pick<Account, "number">) => void;

export async function loadGoldChecks(tx: DepositoryTx, numbers: string[]): Promise<GoldChecks> {
  const matches = await tx.select().from(goldAccounts).where(anyOf(goldAccounts.account, numbers));
  const checked = new Set(matches.map(({ etfId, account }) => `${etfId}:${account}`));
  return (etf, { number }) => {
    if (checked.has(`${etf.id}:${number}`)) return;
    throw new Refusal(
      "IDENTITY_NOT_CHECKED",
      t(
        `管理人尚未比对 ${number} 与金交所账户的身份。`,
        `The manager has not yet matched ${number} with a gold exchange account.`,
      ),
      { field: "account", article: etfGuide("1.1") },
    );
  };
}
