import { type SQL, sql } from "drizzle-orm";
import { t } from "@/lib/text";
import { CASH, ESCROW_ACCOUNT } from "@/server/engine/instruction";
import type { DayContext } from "@/server/platform/context/context";
import type { LedgerCheck } from "./checks";
import { openOf } from "./commitments/pending";
import { isLock, reservingOwners } from "./commitments/record";

// What must be true between the ledger and the businesses' own records. Each rulebook's manifest gives its side.

type Businesses = Pick<DayContext, "rulebooks" | "today">;

function openReferences(businesses: Businesses): SQL {
  const queries = reservingOwners(businesses).map(
    (owner) => sql`select reference from ${openOf(owner, businesses.today)}`,
  );
  return sql`(${sql.join(queries, sql` union all `)})`;
}

/** One that outlived its owner would keep shares or cash from their holder for good. */
const commitmentsHaveOwners = (businesses: Businesses): LedgerCheck => ({
  key: "commitments_have_owners",
  statement: t("每笔占用均属于未了结的业务", "Every commitment has an open owner"),
  breaches: () => sql`
    select reference, account_id, asset_id, quantity::text from commitments
    where not exists (select from ${openReferences(businesses)} as owner where owner.reference = commitments.reference)`,
});

const locksHaveOwners = (businesses: Businesses): LedgerCheck => ({
  key: "locks_have_owners",
  statement: t("每笔交收锁定均属于未了结的业务", "Every settlement lock has an open owner"),
  breaches: () => sql`
    select reference, account_id, asset_id, quantity::text from holds
    where ${isLock}
      and not exists (select from ${openReferences(businesses)} as owner where owner.reference = holds.reference)`,
});

function escrowEqualsOwed({ rulebooks }: Businesses): LedgerCheck {
  const parts = rulebooks.flatMap(({ owedFromEscrow }) =>
    owedFromEscrow ? sql`coalesce((${owedFromEscrow}), 0)` : [],
  );
  return {
    key: "escrow_equals_owed",
    statement: t("代管资金等于应付的认购款与权益款", "Escrow equals what is owed from it"),
    breaches: () => sql`
      select held::text, owed::text from (
        select ${sql.join([sql`0`, ...parts], sql` + `)} as owed,
          (select coalesce(sum(balance), 0) from balances where account_id = ${ESCROW_ACCOUNT} and asset_id = ${CASH}) as held
      ) as escrow
      where held <> owed`,
  };
}

export function businessChecks(businesses: Businesses): LedgerCheck[] {
  return [
    commitmentsHaveOwners(businesses),
    locksHaveOwners(businesses),
    escrowEqualsOwed(businesses),
    ...businesses.rulebooks.flatMap(({ checks }) => checks ?? []),
  ];
}
