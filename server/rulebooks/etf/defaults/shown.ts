import { eq } from "drizzle-orm";
import { securities } from "@/db/schema/register";
import { withoutPadding } from "@/lib/figures";
import { present } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import type { PositionKey } from "@/server/engine/instruction";
import type { Units } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DayContext } from "@/server/platform/context/context";
import type { TableColumn } from "@/server/platform/context/effect-recorder";
import { loadCloses } from "@/server/register/reference/closing-prices";
import { codeAndName } from "@/server/register/shown/records";
import { showTableOrFacts } from "@/server/register/shown/table";
import { type DealPrice, doubtOfDealPrice } from "./doubts";
import type { EtfDefault } from "./records";

/** One row of a declaration of what to withhold. `date` is the day of the settlement that it is for. */
export type Declared = PositionKey & {
  account: string;
  security: string;
  fundName: string;
  quantity: string;
  date: IsoDate;
};

const declarationColumns: TableColumn[] = [
  { name: "account", label: terms.account, type: "code" },
  { name: "security", label: terms.security, type: "code" },
  { name: "fundName", label: terms.fundName, type: "text" },
  { name: "quantity", label: terms.quantity, type: "shares" },
  { name: "date", label: terms.settlementDate, type: "date" },
];

const cellsOf = ({ account, security, fundName, quantity, date }: Declared): Record<string, string> => ({
  account,
  security,
  fundName,
  quantity,
  date,
});

export function showDeclaration({ effect }: DayContext, declared: Declared[], replaced: Declared[]): void {
  showTableOrFacts(effect, {
    title: t("透支时先行扣划", "To be withheld first"),
    columns: declarationColumns,
    rows: declared.map(cellsOf),
  });
  effect.table({
    title: t("被替换的原申报", "The declaration that it replaces"),
    columns: declarationColumns,
    rows: replaced.map(cellsOf),
  });
}

/** A sale or a buy-in by which the operator makes good a default. */
type Deal = DealPrice & {
  record: EtfDefault;
  /** The defaulter's client whose shares are sold, or bought in. */
  account: string;
  assetId: number;
  quantity: Units;
};

export async function defaulterOf({ tx }: DayContext, { participantOrgId }: EtfDefault): Promise<string> {
  const directory = await loadDirectory(tx);
  return codeAndName(directory.byId(participantOrgId));
}

/** Shows the deal beside the close, and doubts its price. Returns the security's code, for the reply. */
export async function showDeal(ctx: DayContext, deal: Deal): Promise<string> {
  const { tx, today, effect } = ctx;
  const [found] = await tx.select().from(securities).where(eq(securities.id, deal.assetId));
  const security = present(found, "a default's security");
  effect.about(`${await defaulterOf(ctx, deal.record)} · ${codeAndName(security)}`);
  effect.fact(t("违约日", "Date of the default"), deal.record.date);
  effect.fact(t("违约方的客户账户", "The defaulter's client"), deal.account);
  effect.shares(terms.quantity, deal.quantity);

  const close = (await loadCloses(tx, [deal.assetId], today)).get(deal.assetId);
  if (close) effect.aside(terms.closingPrice, `${withoutPadding(close.price)} (${close.date})`);
  effect.doubt(doubtOfDealPrice(deal, security.code, close));
  return security.code;
}
