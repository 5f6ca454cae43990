import { rehearse, unsafeAsDepository } from "@/db/client";
import { pcfs } from "@/db/schema/etf";
import { securities } from "@/db/schema/register";
import type { Effect } from "@/lib/effect";
import { Refusal } from "@/lib/refusal";
import type { Pcf } from "@/lib/rulebooks/etf/pcf";
import { counted, joinTexts, type Reply, t, verbatim } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { isWhole, toUnits } from "@/server/engine/money";
import { fileToApply, ownFile } from "@/server/platform/access/stored-files";
import type { ActorContext, DayContext, DepositoryContext } from "@/server/platform/context/context";
import { checkRows } from "@/server/platform/validation/batch";
import { describe } from "@/server/platform/validation/schema";
import { wholeSharesOnly } from "@/server/register/holdings/holding";
import { fundLabel } from "@/server/register/shown/fund-label";
import { lockEtfs, managedEtf } from "@/server/rulebooks/etf/funds/funds";
import { isFixedCash, MARKET_OF } from "./basket";
import { whyPcfIsClosed } from "./deadline";
import { doubtPcf } from "./doubts";
import { latestPcf } from "./history";
import { type PcfDetail, pcfFields, pcfOfFile, type SentPcf } from "./pcf";
import { showPcf } from "./shown";

function requireSound({ tradeDate, previousDay, components = [] }: SentPcf): void {
  if (previousDay >= tradeDate)
    throw new Refusal("BAD_PERIOD", t("估值日须早于清单日期。", "The valuation day must be before the trading day."), {
      field: "previousDay",
    });
  const seen = new Set<string>();
  checkRows(components, ({ code, market, quantity }) => {
    if (seen.has(market + code))
      throw new Refusal("DUPLICATE", t(`成份证券 ${code} 重复。`, `The component ${code} is listed twice.`), {
        field: "code",
      });
    seen.add(market + code);
    if (MARKET_OF[market] && !isWhole(toUnits(quantity))) throw wholeSharesOnly("quantity");
  });
}

const MOST_UNKNOWN_NAMED = 5;

/** A manager may read its PCFs, but not write them. */
async function writePcf({ tx, now }: DepositoryContext, etfId: number, tradingDay: IsoDate, list: Pcf): Promise<void> {
  await tx
    .insert(pcfs)
    .values({ etfId, tradingDay, list, sentAt: now })
    .onConflictDoUpdate({ target: [pcfs.etfId, pcfs.tradingDay], set: { list, sentAt: now } });
}

/** The codes of components that could be delivered in kind, but that the register does not know. */
async function unregisteredComponents({ tx }: DayContext, { components }: Pcf): Promise<string[]> {
  const registered = await tx.select().from(securities);
  const known = new Set(registered.map(({ market, code }) => market + code));
  return components
    .filter((component) => !isFixedCash(component) && !known.has(MARKET_OF[component.market] + component.code))
    .map(({ code }) => code);
}

/** The reply describes the list and does not say that it was sent, because `checkPcf` shows the same reply. */
async function storePcf(ctx: ActorContext, sent: SentPcf): Promise<Reply> {
  const { tx } = ctx;
  const { fund, tradeDate, components = [], ...header } = sent;
  const etf = await managedEtf(tx, ctx.actor.orgId, fund);
  requireSound(sent);
  const list = { ...header, components };

  await unsafeAsDepository(ctx, (depository) => lockEtfs(depository, [etf.id]));
  ctx.calendar.requireTradingDay(tradeDate, "tradeDate");
  const refusal = await whyPcfIsClosed(ctx, etf, tradeDate);
  if (refusal) throw refusal;
  const latest = await latestPcf(tx, etf.id, tradeDate);
  ctx.effect.about(joinTexts([fundLabel(etf), verbatim(tradeDate)], " · "));
  showPcf(ctx.effect, describe(pcfFields), list, latest?.tradingDay === tradeDate ? latest.list : undefined);
  await unsafeAsDepository(ctx, (depository) => writePcf(depository, etf.id, tradeDate, list));
  await doubtPcf(ctx, etf, list, tradeDate);

  const unknown = await unregisteredComponents(ctx, list);
  const named = unknown.slice(0, MOST_UNKNOWN_NAMED).join(", ") + (unknown.length > MOST_UNKNOWN_NAMED ? "…" : "");
  const caution =
    unknown.length > 0
      ? t(
          `其中 ${unknown.length} 只（${named}）尚未在本系统登记，须请运营方添加后才能申赎。`,
          ` The operator must add ${unknown.length} of them (${named}) before an order can be taken.`,
        )
      : t("", "");
  return {
    warning: unknown.length > 0,
    message: t(
      `${fund} ${tradeDate} 的清单共 ${components.length} 只成份证券。${caution.zh}`,
      `The PCF of ${fund} for ${tradeDate} has ${counted(components.length, "component")}.${caution.en}`,
    ),
  };
}

export async function sendPcf(ctx: ActorContext, sent: SentPcf): Promise<Reply> {
  const { message, warning } = await storePcf(ctx, sent);
  return { message: t(`已发送。${message.zh}`, `Sent. ${message.en}`), warning };
}

export async function uploadPcf(ctx: ActorContext, fileId: string): Promise<Reply> {
  const { content } = await fileToApply(ctx, fileId);
  return sendPcf(ctx, pcfOfFile(content));
}

type CheckedPcf = Reply & PcfDetail & Pick<Effect, "doubts" | "doubtCount">;

/** What sending the file would say and doubt, and what it holds. Nothing is kept. */
export async function checkPcf(ctx: ActorContext, fileId: string): Promise<CheckedPcf> {
  const values = pcfOfFile((await ownFile(ctx, fileId)).content);
  const effect = ctx.effect.part();
  const reply = await rehearse(ctx.tx, () => storePcf({ ...ctx, effect }, values));
  return { ...reply, fields: describe(pcfFields), values, doubts: effect.doubts, doubtCount: effect.doubtCount };
}
