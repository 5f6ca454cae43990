import { and, eq } from "drizzle-orm";
import { anyOf } from "@/db/bulk";
import { accounts } from "@/db/schema/custody";
import { disposalDeclarations, etfs } from "@/db/schema/etf";
import { distinct } from "@/lib/collections";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import type { DayContext } from "@/server/context/context";
import type { TableColumn } from "@/server/context/effect-recorder";
import { type PositionId, positionId } from "@/server/engine/book";
import { enteredBefore } from "@/server/validation/doubts/repeats";

export type Declared = Omit<typeof disposalDeclarations.$inferSelect, "id">;

const columns: TableColumn[] = [
  { name: "account", label: terms.account, type: "code" },
  { name: "security", label: terms.security, type: "code" },
  { name: "fundName", label: terms.fundName, type: "text" },
  { name: "quantity", label: terms.quantity, type: "shares" },
  { name: "date", label: terms.settlementDate, type: "date" },
];

/** The stored declaration, for those settlements that `declared` is about. */
export async function storedDeclaration({ tx }: DayContext, declared: Declared[]): Promise<Record<string, unknown>[]> {
  const { participantOrgId, date, quantity } = disposalDeclarations;
  return tx
    .select({ account: accounts.number, security: etfs.code, fundName: etfs.shortName, quantity, date })
    .from(disposalDeclarations)
    .innerJoin(accounts, eq(accounts.id, disposalDeclarations.accountId))
    .innerJoin(etfs, eq(etfs.id, disposalDeclarations.assetId))
    .where(
      and(
        anyOf(participantOrgId, distinct(declared.map((row) => row.participantOrgId))),
        anyOf(date, distinct(declared.map((row) => row.date))),
      ),
    )
    .orderBy(disposalDeclarations.id);
}

/** Call it once `declared` is stored in place of `replaced`. */
export async function reviewDeclaration(
  ctx: DayContext,
  declared: Declared[],
  replaced: Record<string, unknown>[],
): Promise<void> {
  const { effect } = ctx;
  const rows = await storedDeclaration(ctx, declared);
  effect.table({ title: t("透支时先行扣划", "To be withheld first"), columns, rows });
  effect.table({ title: t("被替换的原申报", "The declaration that it replaces"), columns, rows: replaced });

  const firstRows = new Map<PositionId, Declared & { row: number }>();
  declared.forEach((line, index) => {
    const first = firstRows.get(positionId(line));
    if (!first) {
      firstRows.set(positionId(line), { ...line, row: index + 1 });
      return;
    }
    const name = t(`第 ${first.row} 行同一账户同一 ETF 的数量`, `that of the same account and ETF in row ${first.row}`);
    const figure = { name: terms.quantity, value: line.quantity };
    effect.doubt(
      enteredBefore({ field: "quantity", figure, comparedWith: { name, value: first.quantity } }),
      index + 1,
    );
  });
}
