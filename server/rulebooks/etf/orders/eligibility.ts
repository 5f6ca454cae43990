import { and, eq, lte } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { type DepositoryTx, unsafeAsDepository } from "@/db/client";
import { etfAgents, etfBrokers, etfs, goldAccounts, specificInvestors } from "@/db/schema/etf";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { indexBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import type { EtfMethod, EtfType, SettlementMode } from "@/lib/rulebooks/etf/choices";
import { counted, t } from "@/lib/text";
import type { Firm } from "@/server/platform/access/organisations";
import type { DepositoryContext } from "@/server/platform/context/context";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { identityNumber, investorAccount, serialNumber } from "@/server/platform/validation/codes";
import { doubtOfIdentity } from "@/server/platform/validation/doubts/identity";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type Account, requireAShareAccount, selectAccounts } from "@/server/register/accounts/accounts";
import { withLookAlike } from "@/server/register/accounts/holder-names";
import { sameHolder } from "@/server/register/accounts/investor-accounts";
import { type Etf, etfField, loadEtfFinder, requireType } from "@/server/rulebooks/etf/funds/funds";
import { doubtSharedGoldAccounts } from "./gold-account-doubts";
import { showReplacedMatches, storedGoldMatches } from "./shown-gold-accounts";

/** §1.1: whether a fund account may do it. An A-share account may do everything. */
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

export const dealingUse = (type: EtfType, method: EtfMethod): AccountUse =>
  method === "cash"
    ? type === "money"
      ? "money_dealing"
      : "cash_dealing"
    : type === "gold"
      ? "gold_dealing"
      : "basket_dealing";

export type GoldChecks = (etf: Etf, account: Pick<Account, "number">) => void;

export async function loadGoldChecks(tx: DepositoryTx, numbers: string[]): Promise<GoldChecks> {
  const checked = new Set(
    (await tx.select().from(goldAccounts).where(anyOf(goldAccounts.account, numbers))).map(
      ({ etfId, account }) => `${etfId}:${account}`,
    ),
  );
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

const goldRow = form({
  fund: etfField(),
  account: investorAccount(),
  holderName: valid.text(),
  idNumber: identityNumber(),
  goldAccount: serialNumber(),
});

/** The manager gives the gold exchange's name and number for the holder, which must be the register's too. */
export const goldAccountIntake: Intake<typeof goldRow> = {
  key: "gold-accounts",
  title: t("黄金 ETF 账户比对", "Gold identity checks"),
  row: goldRow,
  async apply(ctx, rows) {
    const { tx, actor, now, effect } = ctx;
    const findEtf = await loadEtfFinder(tx, eq(etfs.managerOrgId, actor.orgId));
    await unsafeAsDepository(ctx, async () => {
      const known = indexBy(
        await selectAccounts(
          tx,
          and(
            eq(accounts.market, "SZ"),
            anyOf(
              accounts.number,
              rows.map((row) => row.account),
            ),
          ),
        ),
        ({ number }) => number,
      );
      const matched = checkRows(rows, ({ fund, account, holderName: name, idNumber, goldAccount }, rowNumber) => {
        effect.doubt(doubtOfIdentity(idNumber, "idNumber"), rowNumber);
        const etf = findEtf(fund);
        const holder = known.get(account);
        requireType(etf, "gold", etfGuide("1.1"));
        if (holder && sameHolder(holder, { name, idNumber }))
          return { etfId: etf.id, account, goldAccount, checkedAt: now };
        throw new Refusal(
          "ACCOUNTS_DO_NOT_MATCH",
          withLookAlike(
            t(
              "没有与该账号、名称和证件号码相符的深圳账户。",
              "No Shenzhen account has this number, name and identity number.",
            ),
            { name, idNumber },
            [holder],
          ),
          { field: "account", article: etfGuide("1.1") },
        );
      });
      const stored = await storedGoldMatches(ctx, matched);
      showReplacedMatches(ctx, matched, stored);
      doubtSharedGoldAccounts(ctx, matched, stored);
      for (const row of matched)
        await tx
          .insert(goldAccounts)
          .values(row)
          .onConflictDoUpdate({ target: [goldAccounts.etfId, goldAccounts.account], set: row });
    });
    const [only] = rows;
    if (only && rows.length === 1) {
      const { fund, account, goldAccount } = only;
      return {
        message: t(
          `${account} 与金交所账户 ${goldAccount} 比对一致，可办理 ${fund} 的实物申赎。`,
          `Matched ${account} with the gold account ${goldAccount}, for ${fund}.`,
        ),
      };
    }
    return { message: t(`${rows.length} 个账户比对一致。`, `Matched ${counted(rows.length, "account")}.`) };
  },
};

export type Placer = { role: "broker" | "manager"; firm: Firm };

export type Permissions = {
  /** §1.2, §1.5.3 and §5.1 */
  require: (etf: Etf, mode: SettlementMode, account: Account) => void;
  /** For a specific investor: the Shanghai account of its filing. */
  filedShanghai: (etf: Etf, account: Account) => string | undefined;
};

export async function loadPermissions({ tx, today }: DepositoryContext, { role, firm }: Placer): Promise<Permissions> {
  const [admission] = await tx.select().from(etfBrokers).where(eq(etfBrokers.orgId, firm.id));
  const agencies = await tx
    .select()
    .from(etfAgents)
    .where(and(eq(etfAgents.orgId, firm.id), lte(etfAgents.effectiveFrom, today)));
  const filings = await tx
    .select()
    .from(specificInvestors)
    .where(and(eq(specificInvestors.managerOrgId, firm.id), lte(specificInvestors.effectiveFrom, today)));
  const filedShanghai: Permissions["filedShanghai"] = (etf, { id }) =>
    filings.find(({ etfId, shenzhenAccountId }) => etfId === etf.id && shenzhenAccountId === id)?.shanghaiAccount;
  return {
    filedShanghai,
    require(etf, { shares }, account) {
      const field = "fund";
      if (shares === "confirmed" && !(etf.inKindFrom && etf.inKindFrom <= today)) {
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
