import { and, eq } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { etfs, goldAccounts } from "@/db/schema/etf";
import { accounts } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import { indexBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { counted, t } from "@/lib/text";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { identityNumber, investorAccount, serialNumber } from "@/server/platform/validation/codes";
import { doubtOfIdentity } from "@/server/platform/validation/doubts/identity";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { selectAccounts } from "@/server/register/accounts/accounts";
import { withLookAlike } from "@/server/register/accounts/holder-names";
import { sameHolder } from "@/server/register/accounts/investor-accounts";
import { etfField, loadEtfFinder, requireType } from "@/server/rulebooks/etf/funds/funds";
import { doubtSharedGoldAccounts } from "./gold-account-doubts";
import { showReplacedMatches, storedGoldMatches } from "./shown-gold-accounts";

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
