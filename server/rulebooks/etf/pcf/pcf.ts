import { and, eq, lt, lte, type SQL } from "drizzle-orm";
import type { z } from "zod";
import { anyOf } from "@/db/bulk";
import { rehearse, type Tx, unsafeAsDepository } from "@/db/client";
import { etfOrders, etfs, pcfs } from "@/db/schema/etf";
import { securities } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import type { Role } from "@/lib/choices";
import { ownValue } from "@/lib/collections";
import type { Effect } from "@/lib/effect";
import type { Field } from "@/lib/fields";
import { Refusal } from "@/lib/refusal";
import { componentMarkets, substituteFlags } from "@/lib/rulebooks/etf/choices";
import { pcfLimits } from "@/lib/rulebooks/etf/pcf";
import { counted, joinTexts, type Reply, t, verbatim } from "@/lib/text";
import type { IsoDate } from "@/server/engine/dates";
import { isWhole, toUnits } from "@/server/engine/money";
import { readPcf } from "@/server/files/pcf";
import { fileToApply, ownFile } from "@/server/platform/access/stored-files";
import type { ActorContext, DayContext } from "@/server/platform/context/context";
import { momentOf } from "@/server/platform/timetable/timetable";
import { checkRows, RowsRefused } from "@/server/platform/validation/batch";
import { check, describe, form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { wholeSharesOnly } from "@/server/register/opening/register-import";
import { type Etf, etfField, etfLabel, etfsOf, managedEtf } from "@/server/rulebooks/etf/funds/funds";
import { ETF_CLOSE, PCF_DUE, PCF_OUT } from "@/server/rulebooks/etf/hours";
import { MARKET_OF } from "./basket";
import { doubtPcf } from "./doubts";
import { latestPcf } from "./history";
import { showPcf } from "./shown";

const limit = (): z.ZodDefault<z.ZodType<string, string>> => valid.shares({ allowZero: true }).default("0");
const unitCash = (): z.ZodDefault<z.ZodType<string, string>> =>
  valid.decimal({ decimals: 4, allowZero: true, max: "999999999999" }).default("0");

const componentRow = form({
  code: valid.code({ pattern: /^[\w.]{1,12}$/, expected: t("成份证券代码", "a component's code") }),
  market: valid.choice(componentMarkets).default("102"),
  name: valid.text({ max: 40 }).optional(),
  quantity: valid.shares({ allowZero: true, max: "9999999999" }).default("0"),
  flag: valid.choice(substituteFlags),
  premiumRatio: valid.rate({ decimals: 5, max: "99" }).default("0"),
  creationCash: unitCash(),
  redemptionCash: unitCash(),
});

export const pcfFields = form({
  fund: etfField(),
  tradeDate: valid.date({ label: t("清单日期", "Trading day") }),
  creationUnit: valid.shares({ decimals: 0, max: "9999999999" }),
  maxCashRatio: valid.rate({ decimals: 5 }).default("1"),
  previousDay: valid.date(),
  nav: valid.decimal({ decimals: 4, max: "9999" }),
  navPerUnit: valid.money(),
  cashDifference: valid.money({ signed: true }).default("0"),
  estimatedCash: valid.money({ signed: true }).default("0"),
  creationOpen: valid.flag().default(true),
  redemptionOpen: valid.flag().default(true),
  creationLimit: limit(),
  redemptionLimit: limit(),
  creationLimitPerUser: limit(),
  redemptionLimitPerUser: limit(),
  netCreationLimit: limit(),
  netRedemptionLimit: limit(),
  netCreationLimitPerUser: limit(),
  netRedemptionLimitPerUser: limit(),
  components: valid
    .rows(componentRow, {
      max: 5_000,
      hint: t(
        "现金按每个最小申赎单位计。没有成份的，按单位净值以现金申赎。",
        "Cash is for one creation unit. With no components, a unit is dealt in cash at its NAV.",
      ),
    })
    .optional(),
});
type SentPcf = z.output<typeof pcfFields>;

const HEADER_ELEMENTS = {
  fund: "SecurityID",
  tradeDate: "TradingDay",
  creationUnit: "CreationRedemptionUnit",
  maxCashRatio: "MaxCashRatio",
  previousDay: "PreTradingDay",
  nav: "NAV",
  navPerUnit: "NAVperCU",
  cashDifference: "CashComponent",
  estimatedCash: "EstimateCashComponent",
  creationOpen: "Creation",
  redemptionOpen: "Redemption",
  ...Object.fromEntries(pcfLimits.map((name) => [name, name.charAt(0).toUpperCase() + name.slice(1)])),
};
const COMPONENT_ELEMENTS = {
  code: "UnderlyingSecurityID",
  market: "UnderlyingSecurityIDSource",
  name: "UnderlyingSymbol",
  quantity: "ComponentShare",
  flag: "SubstituteFlag",
  premiumRatio: "PremiumRatio",
  creationCash: "CreationCashSubstitute",
  redemptionCash: "RedemptionCashSubstitute",
};

function readElement(name: string, text: string): string | boolean {
  if (name === "tradeDate" || name === "previousDay") return text.replace(/^(\d{4})(\d\d)(\d\d)$/, "$1-$2-$3");
  return name.endsWith("Open") ? ({ Y: true, N: false }[text] ?? text) : text;
}

const renamed = (element: Record<string, string>, names: Record<string, string>): Record<string, unknown> =>
  Object.fromEntries(
    Object.entries(names).flatMap(([name, tag]) => (element[tag] ? [[name, readElement(name, element[tag])]] : [])),
  );

/** The exchange's file, judged by the same schema as the page's form. A problem names its element. */
export function pcfOfFile(bytes: Uint8Array): SentPcf {
  const { header, components } = readPcf(bytes);
  const rows = components.map((component) => renamed(component, COMPONENT_ELEMENTS));
  const result = check(pcfFields, {
    ...renamed(header, HEADER_ELEMENTS),
    components: rows.length > 0 ? rows : undefined,
  });
  if ("value" in result) return result.value;
  throw new RowsRefused(
    result.problems.map((problem) => {
      const [name = "", index, inner = ""] = problem.field?.split(".") ?? [];
      return index
        ? { ...problem, row: Number(index) + 1, field: ownValue(COMPONENT_ELEMENTS, inner) }
        : { ...problem, field: ownValue<string>(HEADER_ELEMENTS, name) };
    }),
  );
}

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

async function requireInTime(ctx: DayContext, etf: Etf, tradeDate: IsoDate): Promise<void> {
  const field = "tradeDate";
  ctx.calendar.requireTradingDay(tradeDate, field);
  const due = momentOf(ctx, etf.inKindFrom && etf.inKindFrom <= tradeDate ? PCF_DUE : ETF_CLOSE, tradeDate);
  if (ctx.now >= due)
    throw new Refusal(
      "TOO_LATE",
      t(`${tradeDate} 的清单须在 ${due} 前发送。`, `The PCF of ${tradeDate} was due before ${due}.`),
      { field, article: etfGuide("4.4.3.1") },
    );
  if ((await ctx.tx.$count(etfOrders, and(eq(etfOrders.etfId, etf.id), eq(etfOrders.tradeDate, tradeDate)))) === 0)
    return;
  throw new Refusal(
    "PCF_IN_USE",
    t("该清单已有申赎申请，不能更改。", "Orders have been accepted against this PCF, so it cannot change."),
    { field },
  );
}

/** Its reply says what the list holds, which is as true of one that is only checked. */
async function storePcf(ctx: ActorContext, sent: SentPcf): Promise<Reply> {
  const { tx, now } = ctx;
  const { fund, tradeDate, components = [], ...header } = sent;
  const etf = await managedEtf(tx, ctx.actor.orgId, fund);
  requireSound(sent);
  const list = { ...header, components };
  await unsafeAsDepository(ctx, async () => {
    await lockEtfs(tx, [etf.id]);
    await requireInTime(ctx, etf, tradeDate);
    const latest = await latestPcf(tx, etf.id, tradeDate);
    ctx.effect.about(joinTexts([etfLabel(etf), verbatim(tradeDate)], " · "));
    showPcf(ctx.effect, describe(pcfFields), list, latest?.tradingDay === tradeDate ? latest.list : undefined);
    await tx
      .insert(pcfs)
      .values({ etfId: etf.id, tradingDay: tradeDate, list, sentAt: now })
      .onConflictDoUpdate({ target: [pcfs.etfId, pcfs.tradingDay], set: { list, sentAt: now } });
  });
  await doubtPcf(ctx, etf, list, tradeDate);
  const known = new Set((await tx.select().from(securities)).map(({ market, code }) => market + code));
  const unknown = components
    .filter(({ code, market, flag }) => MARKET_OF[market] && flag !== "2" && !known.has(MARKET_OF[market] + code))
    .map(({ code }) => code);
  const listed = unknown.slice(0, 5).join(", ") + (unknown.length > 5 ? "…" : "");
  const caution =
    unknown.length > 0
      ? t(
          `其中 ${unknown.length} 只（${listed}）尚未在本系统登记，须请运营方添加后才能申赎。`,
          ` The operator must add ${unknown.length} of them (${listed}) before an order can be taken.`,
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

/** One fund's orders and lists are taken one request at a time, since its limits span every broker. */
export async function lockEtfs(tx: Tx, ids: number[]): Promise<void> {
  await tx.select({ id: etfs.id }).from(etfs).where(anyOf(etfs.id, ids)).orderBy(etfs.id).for("no key update");
}

export async function uploadPcf(ctx: ActorContext, fileId: string): Promise<Reply> {
  const { content } = await fileToApply(ctx, fileId);
  return sendPcf(ctx, pcfOfFile(content));
}

/** Until it goes out, only its manager and the operator see it. */
export const pcfsVisibleTo = (ctx: ActorContext, role: Role): SQL | undefined =>
  role === "manager" || role === "operator"
    ? etfsOf(ctx.actor, role)
    : (ctx.now >= momentOf(ctx, PCF_OUT, ctx.today) ? lte : lt)(pcfs.tradingDay, ctx.today);

export type PcfDetail = { fields: Field[]; values: SentPcf };

type CheckedPcf = Reply & PcfDetail & Pick<Effect, "doubts" | "doubtCount">;

/** What sending the file would say and doubt, and what it holds. Nothing is kept. */
export async function checkPcf(ctx: ActorContext, fileId: string): Promise<CheckedPcf> {
  const values = pcfOfFile((await ownFile(ctx, fileId)).content);
  const effect = ctx.effect.part();
  const reply = await rehearse(ctx.tx, () => storePcf({ ...ctx, effect }, values));
  return { ...reply, fields: describe(pcfFields), values, doubts: effect.doubts, doubtCount: effect.doubtCount };
}

export const pcfKeyFields = form({ fund: etfField("etf"), tradeDate: valid.date() });

export async function pcfDetail(
  ctx: ActorContext,
  role: Role,
  { fund, tradeDate }: z.output<typeof pcfKeyFields>,
): Promise<PcfDetail> {
  const [found] = await ctx.tx
    .select({ list: pcfs.list })
    .from(pcfs)
    .innerJoin(etfs, eq(etfs.id, pcfs.etfId))
    .where(and(eq(etfs.code, fund), eq(pcfs.tradingDay, tradeDate), pcfsVisibleTo(ctx, role)));
  if (!found)
    throw new Refusal(
      "NOT_FOUND",
      t("找不到该清单，或它尚未发布。", "That PCF was not found, or has not gone out yet."),
    );
  return { fields: describe(pcfFields), values: { fund, tradeDate, ...found.list } };
}
