import { and, eq, lte } from "drizzle-orm";
import { anyOf, updateRows } from "@/db/bulk";
import { unsafeAsDepository } from "@/db/client";
import { etfOrders } from "@/db/schema/etf";
import { etfGuide } from "@/lib/articles";
import { groupBy, indexBy } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { etfOrderStatuses } from "@/lib/rulebooks/etf/choices";
import { counted, t, verbatim } from "@/lib/text";
import { scheduleNetCash } from "@/server/clearing/net-cash";
import { addCalendarDays, type IsoDate } from "@/server/engine/dates";
import { type Instruction, ISSUE_ACCOUNT, type Leg } from "@/server/engine/instruction";
import type { HoldKey } from "@/server/engine/lots";
import { sumUnits, toUnits } from "@/server/engine/money";
import { notify } from "@/server/platform/access/inbox";
import type { DepositoryContext } from "@/server/platform/context/context";
import { raiseException } from "@/server/platform/timetable/exceptions";
import { DAY_END, momentOf, type Step, type StepCounts } from "@/server/platform/timetable/timetable";
import type { Intake } from "@/server/platform/uploads/intake";
import { checkRows } from "@/server/platform/validation/batch";
import { serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type Etf, loadEtfsById } from "@/server/rulebooks/etf/funds/funds";
import { ETF_CONFIRMATION_TIME } from "@/server/rulebooks/etf/hours";
import {
  type Ending,
  type EtfOrder,
  etfOrderNotFound,
  finishOrders,
  openOrders,
  settlesBy,
} from "@/server/rulebooks/etf/orders/orders";
import { type Answer, namingSubject, showAnswers } from "@/server/rulebooks/etf/orders/shown-orders";
import { sendTaxNotices } from "@/server/rulebooks/etf/orders/tax-notices";
import { dropClaims } from "@/server/settlement/claims";
import { withBook } from "@/server/settlement/ledger";
import { settleNow } from "@/server/settlement/queue";
import {
  disposalsOf,
  feeLegs,
  instructionOf,
  type Parcel,
  parcelLegs,
  parcelsOf,
  shareLegs,
  shortfallReason,
} from "./legs";

// §4.4.3.1.1, steps 6 to 13.

const article = etfGuide("4.4.3.1");

const lockOf = ({ orderNo }: EtfOrder): HoldKey => ({ kind: "yielding_lock", reference: orderNo });

/** What the order will take: the basket, and in a redemption the shares too. */
const debitsOf = (order: EtfOrder, etf: Etf, today: IsoDate): Leg[] =>
  [...shareLegs(order, today), ...parcelsOf(order, etf).flatMap((parcel) => parcelLegs(order, parcel, today))].filter(
    ({ accountId, amount }) => amount < 0n && accountId !== ISSUE_ACCOUNT,
  );

/** Whole orders only, in both markets. */
async function lockOrders(ctx: DepositoryContext): Promise<StepCounts> {
  const { tx, today } = ctx;
  const due = await openOrders(
    tx,
    settlesBy("confirmed"),
    eq(etfOrders.status, "accepted"),
    lte(etfOrders.tradeDate, today),
  );
  if (due.length === 0) return { processed: 0, failed: 0 };
  const etfOf = await loadEtfsById(tx);
  const wanted = due.map((order) => ({ order, debits: debitsOf(order, etfOf(order.etfId), today) }));
  const failures = await withBook(
    ctx,
    wanted.flatMap(({ debits }) => debits),
    (book) =>
      wanted.flatMap(({ order, debits }): Ending | [] => {
        const short = debits.filter(
          (leg) =>
            book.hold(leg, { ...lockOf(order), quantity: -leg.amount }, leg.take ?? { usableOn: today, order: "fifo" })
              .shortBy > 0n,
        );
        if (short.length === 0) return [];
        for (const leg of debits) book.release(leg, lockOf(order));
        return { order, status: "failed", reason: shortfallReason(order, short) };
      }),
  );
  await finishOrders(ctx, failures);
  const locked = due.filter((order) => !failures.some((failure) => failure.order === order));
  await updateRows(
    tx,
    etfOrders,
    ["id"],
    locked.map(({ id }) => ({ id, status: "locked" as const })),
  );
  await dropClaims(
    tx,
    locked.map(({ orderNo }) => orderNo),
  );
  await notify(
    ctx,
    [...groupBy(locked, ({ managerOrgId }) => managerOrgId)].map(([orgId, own]) => ({
      orgId,
      page: linkTo("etf-orders", { filters: { status: "locked" } }),
      message: t(
        `${own.length} 笔跨市场申赎已锁定，请确认。`,
        `Locked, and for you to confirm: ${counted(own.length, "cross-market order")}.`,
      ),
    })),
  );
  return { processed: due.length, failed: failures.length };
}

const answerRow = form({
  orderNo: serialNumber(),
  result: valid.choice({ confirm: t("确认", "Confirm"), fail: t("不予确认", "Refuse") }),
  reason: valid.text({ when: { field: "result", is: ["fail"] } }).optional(),
});

export const etfConfirmationIntake: Intake<typeof answerRow> = {
  key: "etf-confirmations",
  title: t("跨市场申赎确认", "Cross-market confirmations"),
  row: answerRow,
  async apply(ctx, rows) {
    const { tx, actor, now } = ctx;
    const own = indexBy(
      await tx
        .select()
        .from(etfOrders)
        .where(
          and(
            eq(etfOrders.managerOrgId, actor.orgId),
            anyOf(
              etfOrders.orderNo,
              rows.map(({ orderNo }) => orderNo),
            ),
          ),
        ),
      ({ orderNo }) => orderNo,
    );
    const seen = new Set<string>();
    const answers = checkRows(rows, ({ orderNo, result, reason }): Answer => {
      const order = own.get(orderNo);
      const field = "orderNo";
      if (!order) throw etfOrderNotFound(orderNo);
      if (seen.has(orderNo))
        throw new Refusal("DUPLICATE", t(`申请 ${orderNo} 出现了两次。`, `The order ${orderNo} is listed twice.`), {
          field,
        });
      seen.add(orderNo);
      if (!["locked", "confirmed", "refused"].includes(order.status))
        throw new Refusal(
          "WRONG_STATUS",
          t("只有已锁定的跨市场实物申赎需要确认。", "Only a locked cross-market order in kind is confirmed."),
          { field, article },
        );
      const deadline = momentOf(ctx, ETF_CONFIRMATION_TIME, order.settlementDate);
      if (now >= deadline)
        throw new Refusal("TOO_LATE", t(`确认已于 ${deadline} 截止。`, `It was due before ${deadline}.`), {
          field,
          article,
        });
      return {
        order,
        status: result === "confirm" ? "confirmed" : "refused",
        reason: reason ? verbatim(reason) : null,
      };
    });
    await showAnswers(ctx, answers);
    const changes = answers.map(({ order, status, reason }) => ({ id: order.id, status, confirmedAt: now, reason }));
    await unsafeAsDepository(ctx, () => updateRows(tx, etfOrders, ["id"], changes));
    const refused = answers.filter(({ status }) => status === "refused").length;
    const confirmed = answers.length - refused;
    const message = t(
      `已记录 ${rows.length} 笔确认结果（确认 ${confirmed} 笔，不予确认 ${refused} 笔），截止前可以修改。`,
      `Recorded ${counted(rows.length, "answer")} (${confirmed} confirmed, ${refused} refused), open to change until the deadline.`,
    );
    return { message: namingSubject(ctx, message) };
  },
};

/** Shenzhen moves the shares and its part of the basket as one group. Shanghai goes record by record. */
function groupsOf(order: EtfOrder, etf: Etf, today: IsoDate): { parcels: Parcel[]; instruction: Instruction }[] {
  const parcels = parcelsOf(order, etf);
  const group = (own: Parcel[], shares: Leg[]): { parcels: Parcel[]; instruction: Instruction } => ({
    parcels: own,
    instruction: instructionOf(order, [...shares, ...own.flatMap((parcel) => parcelLegs(order, parcel, today))]),
  });
  return [
    group(
      parcels.filter(({ market }) => market === "SZ"),
      shareLegs(order, today),
    ),
    ...parcels.filter(({ market }) => market === "SH").map((parcel) => group([parcel], [])),
  ];
}

async function register(ctx: DepositoryContext, order: EtfOrder, etf: Etf): Promise<Ending> {
  const groups = groupsOf(order, etf, ctx.today);
  const outcomes = await settleNow(
    ctx,
    groups.map(({ instruction }) => instruction),
  );
  const moved = groups.filter((_, index) => outcomes[index]?.settled).flatMap(({ parcels }) => parcels);
  const fee = sumUnits(
    order.basket
      .filter(({ securityId }) => moved.some(({ assetId }) => assetId === securityId))
      .map((line) => toUnits(line.fee)),
  );
  await scheduleNetCash(ctx, addCalendarDays(ctx.today, 1), [instructionOf(order, feeLegs(order, fee))]);
  await sendTaxNotices(ctx, disposalsOf(order, moved));
  if (outcomes.every(({ settled }) => settled)) return { order, status: "settled" };
  const reason = shortfallReason(
    order,
    outcomes.flatMap((outcome) => (outcome.settled ? [] : outcome.shortfalls)),
  );
  if (!outcomes.some(({ settled }) => settled)) return { order, status: "failed", reason };
  const message = t(
    `跨市场申赎 ${order.orderNo} 只完成了一部分（${reason.zh}），须人工处理。`,
    `Only part of the cross-market order ${order.orderNo} was registered (${reason.en}). It must be put right by hand.`,
  );
  await raiseException(ctx, { key: `etf.uneven:${order.orderNo}`, code: "MARKETS_DIFFER", message });
  return { order, status: "uneven", reason };
}

const UNANSWERED = t("管理人未按时确认", "The manager did not confirm it in time");

async function registerOrders(ctx: DepositoryContext): Promise<StepCounts> {
  const { tx, today } = ctx;
  const due = await openOrders(
    tx,
    anyOf(etfOrders.status, ["locked", "confirmed", "refused"]),
    lte(etfOrders.settlementDate, today),
  );
  if (due.length === 0) return { processed: 0, failed: 0 };
  const etfOf = await loadEtfsById(tx);
  const endings: Ending[] = [];
  for (const order of due) {
    const debits = debitsOf(order, etfOf(order.etfId), today);
    await withBook(ctx, debits, (book) => debits.map((leg) => book.release(leg, lockOf(order))));
    const reason = order.status === "locked" ? UNANSWERED : (order.reason ?? etfOrderStatuses.refused);
    endings.push(
      order.status === "confirmed"
        ? await register(ctx, order, etfOf(order.etfId))
        : { order, status: "failed", reason },
    );
  }
  await finishOrders(ctx, endings);
  return { processed: due.length, failed: endings.filter(({ status }) => status !== "settled").length };
}

export const crossMarketSteps: Step[] = [
  {
    key: "etf.cross_register",
    label: t("跨市场申赎变更登记", "Register confirmed cross-market orders"),
    at: DAY_END,
    phase: "registration",
    roles: ["manager"],
    run: registerOrders,
  },
  {
    key: "etf.cross_lock",
    label: t("跨市场申赎交收锁定", "Lock the day's cross-market orders"),
    at: DAY_END,
    phase: "order_clearing",
    roles: [],
    run: lockOrders,
  },
];
