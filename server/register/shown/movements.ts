import { and, sql } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { accounts, securities } from "@/db/schema/register";
import { distinct, indexBy } from "@/lib/collections";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { CASH } from "@/server/engine/instruction";
import type { ActorContext } from "@/server/platform/context/context";
import type { TableColumn } from "@/server/platform/context/effect-recorder";
import { accountsVisibleTo } from "@/server/register/accounts/accounts";

const accountColumns: TableColumn[] = [
  { name: "account", label: terms.account, type: "code" },
  { name: "name", label: terms.name, type: "text" },
];

const cashColumns: TableColumn[] = [
  ...accountColumns,
  { name: "in", label: t("收入", "Paid in"), type: "money" },
  { name: "out", label: t("支出", "Paid out"), type: "money" },
];

const securitiesColumns: TableColumn[] = [
  ...accountColumns,
  { name: "security", label: terms.security, type: "code" },
  { name: "in", label: t("增加", "In"), type: "shares" },
  { name: "out", label: t("减少", "Out"), type: "shares" },
];

/** Shows what a command has booked in the ledger, in those accounts that its actor may see. */
export async function showMovements({ tx, actor, effect }: ActorContext): Promise<void> {
  const movements = [...effect.movements.values()].filter(({ amount }) => amount !== 0n);
  if (movements.length === 0) return;
  const visible = await tx
    .select({ id: accounts.id, number: accounts.number, name: accounts.name })
    .from(accounts)
    .where(and(anyOf(accounts.id, distinct(movements.map(({ accountId }) => accountId))), accountsVisibleTo(actor)));
  const assets = await tx
    .select({ id: securities.id, label: sql<string>`${securities.code} || ' ' || ${securities.name}` })
    .from(securities)
    .where(anyOf(securities.id, distinct(movements.map(({ assetId }) => assetId))));
  const accountById = indexBy(visible, ({ id }) => id);
  const assetById = indexBy(assets, ({ id }) => id);

  movements.sort((first, second) => first.accountId - second.accountId || first.assetId - second.assetId);
  const rows = movements.flatMap(({ accountId, assetId, amount }) => {
    const account = accountById.get(accountId);
    if (!account) return [];
    return {
      isCash: assetId === CASH,
      account: account.number,
      name: account.name,
      security: assetById.get(assetId)?.label,
      in: amount > 0n ? amount : undefined,
      out: amount < 0n ? -amount : undefined,
    };
  });
  effect.table({
    title: t("立即入账的资金", "Cash booked at once"),
    columns: cashColumns,
    rows: rows.filter(({ isCash }) => isCash),
  });
  effect.table({
    title: t("立即入账的证券", "Securities booked at once"),
    columns: securitiesColumns,
    rows: rows.filter(({ isCash }) => !isCash),
  });
}
