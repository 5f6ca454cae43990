import { and, eq } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { etfs, goldAccounts } from "@/db/schema/etf";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { indexBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { counted, type Reply, t } from "@/lib/text";
import type { ActorContext, DepositoryContext } from "@/server/platform/context/context";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { identityNumber, investorAccount, serialNumber } from "@/server/platform/validation/codes";
import { doubtOfIdentity } from "@/server/platform/validation/doubts/identity";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type Account, selectAccounts } from "@/server/register/accounts/accounts";
import { withLookAlike } from "@/server/register/accounts/holder-names";
import { sameHolder } from "@/server/register/accounts/investor-accounts";
import { etfField, loadEtfFinder, requireType } from "@/server/rulebooks/etf/funds/funds";
import { doubtSharedGoldAccounts, type GoldMatch } from "./gold-account-doubts";
import { showReplacedMatches, storedGoldMatches } from "./shown-gold-accounts";

const goldRow = form({
  fund: etfField(),
  account: investorAccount(),
  holderName: valid.text(),
  idNumber: identityNumber(),
  goldAccount: serialNumber(),
});

type GoldRow = z.output<typeof goldRow>;

/** Behind `goldAccounts.enter`, `goldAccounts.submit` and `goldAccounts.upload`. */
export const goldAccountIntake: Intake<typeof goldRow> = {
  key: "gold-accounts",
  title: t("黄金 ETF 账户比对", "Gold identity checks"),
  row: goldRow,
  repeats: { readState: matchesOf },
  apply: matchGoldAccounts,
};

/**
 * The manager gives each holder's name and identity number as the gold exchange has them. They must be the register's
 * too.
 */
async function matchGoldAccounts(ctx: ActorContext, rows: GoldRow[]): Promise<Reply> {
  const { tx, actor, effect } = ctx;
  const findEtf = await loadEtfFinder(tx, eq(etfs.managerOrgId, actor.orgId));
  const holders = await unsafeAsDepository(ctx, (depository) => loadHolders(depository, rows));
  const matches = checkRows(rows, (row, rowNumber): GoldMatch => {
    effect.doubt(doubtOfIdentity(row.idNumber, "idNumber"), rowNumber);
    const etf = findEtf(row.fund);
    requireType(etf, "gold", etfGuide("1.1"));
    requireSameHolder(holders.get(row.account), row);
    return { etfId: etf.id, account: row.account, goldAccount: row.goldAccount };
  });

  const stored = await storedGoldMatches(ctx, matches);
  showReplacedMatches(ctx, matches, stored);
  doubtSharedGoldAccounts(ctx, matches, stored);
  await unsafeAsDepository(ctx, (depository) => storeMatches(depository, matches));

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
}

/** The manager's stored matches of the accounts that the rows name. */
function matchesOf({ tx }: ActorContext, rows: GoldRow[]): Promise<GoldMatch[]> {
  const { etfId, account, goldAccount } = goldAccounts;
  const numbers = rows.map((row) => row.account);
  return tx
    .select({ etfId, account, goldAccount })
    .from(goldAccounts)
    .where(anyOf(account, numbers))
    .orderBy(etfId, account);
}

/** The Shenzhen accounts that the rows name, by number. Other firms keep them, so the manager cannot read them. */
async function loadHolders({ tx }: DepositoryContext, rows: GoldRow[]): Promise<Map<string, Account>> {
  const numbers = rows.map(({ account }) => account);
  const named = await selectAccounts(tx, and(eq(accounts.market, "SZ"), anyOf(accounts.number, numbers)));
  return indexBy(named, ({ number }) => number);
}

function requireSameHolder(holder: Account | undefined, { holderName, idNumber }: GoldRow): void {
  const identity = { name: holderName, idNumber };
  if (holder && sameHolder(holder, identity)) return;
  const message = t(
    "没有与该账号、名称和证件号码相符的深圳账户。",
    "No Shenzhen account has this number, name and identity number.",
  );
  throw new Refusal("ACCOUNTS_DO_NOT_MATCH", withLookAlike(message, identity, [holder]), {
    field: "account",
    article: etfGuide("1.1"),
  });
}

/** A manager may read its matches, but not write them. */
async function storeMatches({ tx, now }: DepositoryContext, matches: GoldMatch[]): Promise<void> {
  for (const match of matches) {
    const row = { ...match, checkedAt: now };
    await tx
      .insert(goldAccounts)
      .values(row)
      .onConflictDoUpdate({ target: [goldAccounts.etfId, goldAccounts.account], set: row });
  }
}
