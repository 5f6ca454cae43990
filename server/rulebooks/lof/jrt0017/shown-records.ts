import { groupBy, ownValue } from "@/lib/collections";
import { orderTypes } from "@/lib/rulebooks/lof/choices";
import { terms } from "@/lib/terms";
import { type Text, t, verbatim } from "@/lib/text";
import { sumUnits, toUnits, type Units } from "@/server/engine/money";
import type { EffectRecorder, TableColumn } from "@/server/platform/context/effect-recorder";
import { nameToShow } from "@/server/register/accounts/holder-doubts";
import { APPLICATION_CODES } from "./codes";
import type { Entry } from "./entry";
import { returnCodeOf } from "./return-codes";

const BUSINESS_NAMES: Record<string, Text> = {
  [APPLICATION_CODES.openAccount]: t("开户", "Open an account"),
  [APPLICATION_CODES.closeAccount]: t("销户", "Close an account"),
  [APPLICATION_CODES.changeAccount]: t("账户资料修改", "Change an account"),
  [APPLICATION_CODES.addTradingAccount]: t("增加交易账户", "Add a trading account"),
  [APPLICATION_CODES.closeTradingAccount]: t("撤销交易账户", "Close a trading account"),
  [APPLICATION_CODES.subscription]: orderTypes.subscription,
  [APPLICATION_CODES.purchase]: orderTypes.purchase,
  [APPLICATION_CODES.redemption]: orderTypes.redemption,
  [APPLICATION_CODES.transfer]: t("转托管", "Transfer"),
  [APPLICATION_CODES.transferOut]: t("转托管转出", "Transfer out"),
  [APPLICATION_CODES.setDividendMethod]: t("设置分红方式", "Set a dividend method"),
  [APPLICATION_CODES.regularPurchase]: t("定时定额申购", "Regular purchase"),
  [APPLICATION_CODES.cancellation]: t("撤单", "Cancellation"),
};

function businessOf({ businessCode }: Entry): Text {
  const name = ownValue(BUSINESS_NAMES, businessCode);
  return name ? t(`${businessCode} ${name.zh}`, `${businessCode} ${name.en}`) : verbatim(businessCode);
}

/** A figure that a record leaves unused is zero. */
const figureOf = (figure = ""): Units | undefined => (/[1-9]/.test(figure) ? toUnits(figure) : undefined);

const amountOf = ({ record }: Entry): Units | undefined => figureOf(record.ApplicationAmount);
const sharesOf = ({ record }: Entry): Units | undefined => figureOf(record.ApplicationVol);

/** A shortfall's own message quotes the balance, which may move while the file waits for its checker. */
const reasonOf = ({ problem }: Entry): Text | undefined =>
  problem?.code === "INSUFFICIENT_SHARES" ? t("可用份额不足。", "There are too few usable shares.") : problem?.message;

const businessColumn: TableColumn = { name: "business", label: terms.business, type: "words" };
const fundColumn: TableColumn = { name: "fund", label: terms.fund, type: "code" };
const figureColumns: TableColumn[] = [
  { name: "amount", label: terms.amount, type: "money" },
  { name: "shares", label: terms.shares, type: "shares" },
];

const recordColumns: TableColumn[] = [
  { name: "fileType", label: terms.fileType, type: "code" },
  { name: "line", label: t("行号", "Line"), type: "integer" },
  { name: "serialNo", label: terms.serialNo, type: "code" },
  businessColumn,
  fundColumn,
  { name: "account", label: terms.account, type: "code" },
  { name: "holderName", label: terms.holderName, type: "text" },
  ...figureColumns,
];

const rowOf = (entry: Entry): Record<string, unknown> => ({
  fileType: entry.type,
  line: entry.line,
  serialNo: entry.record.AppSheetSerialNo,
  business: businessOf(entry),
  fund: entry.record.FundCode,
  account: entry.accountAsSent,
  holderName: entry.holderName ?? nameToShow(entry.record.InvestorName ?? ""),
  amount: amountOf(entry),
  shares: sharesOf(entry),
  returnCode: entry.problem && returnCodeOf(entry.problem, entry.businessCode),
  reason: reasonOf(entry),
});

/** What became of each record. Which of them are accepted is part of what is confirmed. */
export function showRecords(effect: EffectRecorder, entries: Entry[], repeated: number): void {
  const accepted = entries.filter(({ problem }) => !problem);
  const rejected = entries.filter(({ problem }) => problem);
  effect.fact(t("受理记录数", "Records accepted"), String(accepted.length));
  effect.fact(t("拒绝记录数", "Records rejected"), String(rejected.length));
  if (repeated > 0) effect.fact(t("今日已受理，不再入账", "Accepted earlier today, so left out"), String(repeated));
  if (!effect.isWatched) return;

  const totalOf = (group: Entry[], figure: typeof amountOf): Units =>
    sumUnits(group.map((entry) => figure(entry) ?? 0n));
  effect.cash(t("受理金额合计", "Amount accepted"), totalOf(accepted, amountOf));
  effect.shares(t("受理份额合计", "Shares accepted"), totalOf(accepted, sharesOf));
  const groups = groupBy(accepted, ({ businessCode, record }) => `${businessCode} ${record.FundCode}`);
  effect.table({
    title: t("受理记录按业务汇总", "Accepted, by business"),
    columns: [
      businessColumn,
      fundColumn,
      { name: "records", label: t("记录数", "Records"), type: "integer" },
      ...figureColumns,
    ],
    rows: [...groups.values()].map((group) => ({
      business: businessOf(group[0]),
      fund: group[0].record.FundCode,
      records: group.length,
      amount: totalOf(group, amountOf),
      shares: totalOf(group, sharesOf),
    })),
  });
  effect.table({
    title: t("拒绝的记录", "Rejected records"),
    columns: [
      ...recordColumns,
      { name: "returnCode", label: terms.returnCode, type: "code" },
      { name: "reason", label: terms.reason, type: "words" },
    ],
    rows: rejected.map(rowOf),
  });
  effect.table({ title: t("受理的记录", "Accepted records"), columns: recordColumns, rows: accepted.map(rowOf) });
}
