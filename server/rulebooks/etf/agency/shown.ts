import { distinct } from "@/lib/collections";
import { type AgencyDirection, agencyKinds } from "@/lib/rulebooks/etf/choices";
import { terms } from "@/lib/terms";
import { counted, t } from "@/lib/text";
import { sumUnits, toUnits, type Units } from "@/server/engine/money";
import { loadDirectory } from "@/server/platform/access/organisations";
import type { DayContext } from "@/server/platform/context/context";
import type { TableColumn } from "@/server/platform/context/effect-recorder";
import { codeAndName } from "@/server/register/shown/records";

const FUNDS_IN_SUBJECT = 3;

const TO_COLLECT = t("向参与人收取", "To collect");
const TO_PAY = t("向参与人支付", "To pay");

type Payment = { fund: string; participant: string; direction: AgencyDirection; amount: string };

const totalOf = (payments: Payment[], wanted: AgencyDirection): Units =>
  sumUnits(payments.filter(({ direction }) => direction === wanted).map(({ amount }) => toUnits(amount)));

/** "159801, 159803": the first few funds that the payments are for. */
export function fundsOf(payments: Payment[]): string {
  const funds = distinct(payments.map(({ fund }) => fund));
  return funds.slice(0, FUNDS_IN_SUBJECT).join(", ") + (funds.length > FUNDS_IN_SUBJECT ? "…" : "");
}

/** A plain total of the amounts would add the two directions together. */
export function showTotals({ effect }: DayContext, payments: Payment[]): void {
  effect.cash(TO_COLLECT, totalOf(payments, "collect"));
  effect.cash(TO_PAY, totalOf(payments, "pay"));
}

const draftColumns: TableColumn[] = [
  { name: "fund", label: terms.fund, type: "code" },
  { name: "participant", label: terms.participant, type: "text" },
  { name: "kind", label: terms.kind, type: "choice", choices: agencyKinds },
  { name: "orderNo", label: terms.orderNo, type: "code" },
  { name: "account", label: terms.account, type: "code" },
  { name: "collect", label: TO_COLLECT, type: "money" },
  { name: "pay", label: TO_PAY, type: "money" },
];

export async function showDraft({ tx, effect }: DayContext, payments: Payment[]): Promise<void> {
  const funds = fundsOf(payments);
  effect.about(t(`${funds} · ${payments.length} 条`, `${funds} · ${counted(payments.length, "row")}`));
  if (!effect.isWatched) return;
  const directory = await loadDirectory(tx);
  effect.table({
    title: t("代收代付草稿", "Agency draft"),
    columns: draftColumns,
    rows: payments.map((payment) => ({
      ...payment,
      participant: codeAndName(directory.require(payment.participant, "participant")),
      [payment.direction]: payment.amount,
    })),
  });
}
