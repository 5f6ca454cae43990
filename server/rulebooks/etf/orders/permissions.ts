import { and, eq, lte } from "drizzle-orm";
import { etfAgents, etfBrokers, specificInvestors } from "@/db/schema/etf";
import { etfGuide } from "@/lib/articles";
import { Refusal } from "@/lib/refusal";
import type { SettlementMode } from "@/lib/rulebooks/etf/choices";
import { t } from "@/lib/text";
import type { DayContext } from "@/server/platform/context/context";
import type { Account } from "@/server/register/accounts/accounts";
import type { Etf } from "@/server/rulebooks/etf/funds/funds";
import { dealsInKindOn } from "@/server/rulebooks/etf/pcf/deadline";

/** A broker places its clients' orders, and a manager those of the specific investors who deal with it directly. */
export type PlacerRole = "broker" | "manager";
export type Placer = { role: PlacerRole; orgId: number };

export type Permissions = {
  /** Refuses unless the placer is filed (§1.2), an agent broker (§1.5.3) or admitted (§5.1), as the mode demands. */
  require: (etf: Etf, mode: SettlementMode, account: Account) => void;
  /** For a specific investor: the Shanghai account of its filing. */
  filedShanghai: (etf: Etf, account: Account) => string | undefined;
};

export async function loadPermissions({ tx, today }: DayContext, { role, orgId }: Placer): Promise<Permissions> {
  const [admission] = await tx.select().from(etfBrokers).where(eq(etfBrokers.orgId, orgId));
  const agencies = await tx
    .select()
    .from(etfAgents)
    .where(and(eq(etfAgents.orgId, orgId), lte(etfAgents.effectiveFrom, today)));
  const filings = await tx
    .select()
    .from(specificInvestors)
    .where(and(eq(specificInvestors.managerOrgId, orgId), lte(specificInvestors.effectiveFrom, today)));
  const filedShanghai: Permissions["filedShanghai"] = (etf, { id }) =>
    filings.find(({ etfId, shenzhenAccountId }) => etfId === etf.id && shenzhenAccountId === id)?.shanghaiAccount;
  return {
    filedShanghai,
    require(etf, { shares }, account) {
      const field = "fund";
      if (shares === "confirmed" && !dealsInKindOn(etf, today)) {
        throw new Refusal(
          "FUND_NOT_OPEN",
          t(`${etf.code} 尚未开通组合证券申赎。`, `${etf.code} has not opened for dealing in securities.`),
          { field, article: etfGuide("1.3.1") },
        );
      }
      if (role === "manager") {
        if (shares === "confirmed" && filedShanghai(etf, account)) return;
        throw notFiled(account.number);
      }
      if (shares === "net" && !admission?.nettedCreation) {
        throw new Refusal(
          "NOT_ADMITTED",
          t("贵机构须先申请净额结算申赎资格。", "Your firm must first apply for netted creation and redemption."),
          { field, article: etfGuide("5.1") },
        );
      }
      if (shares === "confirmed" && !agencies.some(({ etfId }) => etfId === etf.id)) {
        throw new Refusal(
          "NOT_AN_AGENT",
          t(`贵机构不是 ${etf.code} 的代办证券公司。`, `Your firm is not an agent broker of ${etf.code}.`),
          { field, article: etfGuide("1.5.3") },
        );
      }
    },
  };
}

export const notFiled = (number: string): Refusal =>
  new Refusal(
    "NOT_FILED",
    t(`${number} 未就该基金报备为特定投资者。`, `${number} is not filed as a specific investor of this fund.`),
    { field: "account", article: etfGuide("1.2") },
  );
