import { and, eq, isNull } from "drizzle-orm";
import { repurchaseContracts, repurchaseReleases } from "@/db/schema/repurchase";
import { invariant, present, Refusal } from "@/lib/refusal";
import { repurchaseGuide } from "@/lib/rulebooks/repurchase/articles";
import { t } from "@/lib/text";
import { dateOf, type IsoDate, type Moment } from "@/server/engine/dates";
import { CASH, deliver, type PositionKey } from "@/server/engine/instruction";
import { type HoldKey, type LotRule, pickLots } from "@/server/engine/lots";
import { formatShares, sumUnits, toUnits, type Units } from "@/server/engine/money";
import { notify, notifyOperator } from "@/server/platform/access/inbox";
import { applicationForm } from "@/server/platform/applications/form";
import type { Cutoff, DayContext, DepositoryContext } from "@/server/platform/context/context";
import { momentOf, type StepCounts } from "@/server/platform/timetable/timetable";
import { serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { payEntitlements } from "@/server/register/entitlements/payment";
import { rerouteEntitlements } from "@/server/register/entitlements/writes";
import { withBook } from "@/server/settlement/ledger";
import { type Contract, contractPage, dedicatedHolding, findContract, setContractStatus } from "./contracts";
import { wasUnderCourtOrder } from "./court-orders";
import { loadRetained, type Retained } from "./entitlements";
import { showRelease } from "./shown";

export const RELEASE_NOTICE_TIME: Cutoff = {
  key: "repurchase.release_notice",
  label: t("留存权益划转通知截止", "Notices to release retained assets"),
  time: "11:30",
};

const article = repurchaseGuide(4);
type Release = typeof repurchaseReleases.$inferSelect;

const COURT_ORDER = t(
  "该证券在专用账户中被司法冻结或强制执行",
  "A court's order touches this security in the dedicated account",
);
const LAPSED = t("留存的配售权已过期", "The retained rights have lapsed");

/** A notice at or after the cut-off counts for the next trading day. */
export function freezingDay(ctx: DayContext, receivedAt: Moment): IsoDate {
  const date = dateOf(receivedAt);
  return ctx.calendar.isTradingDay(date) && receivedAt < momentOf(ctx, RELEASE_NOTICE_TIME, date)
    ? date
    : ctx.calendar.next(date);
}

/** The operator's approval stands for the exchange's notice, and its time is the time of receipt. */
export const releaseForm = applicationForm({
  key: "repurchase.release",
  title: t("留存证券及权益划转申请", "Release retained assets"),
  roles: ["broker"],
  article,
  fields: form({
    contractNo: serialNumber({ pick: "contract" }),
    evidence: valid.file({
      label: t("证券公司与客户共同签署的申请书", "The application, signed by both broker and client"),
    }),
  }),
  async takeEffect(ctx, { applicant, data, number }) {
    const { tx, now } = ctx;
    const contract = await findContract(tx, data.contractNo, eq(repurchaseContracts.orgId, applicant.id));
    const blame = { field: "contractNo", article };
    const retained = await loadRetained(tx, [contract.number]);
    if (contract.status !== "blocked" && retained.length === 0) {
      throw new Refusal(
        "NOTHING_RETAINED",
        t("该合约没有留存的证券或权益。", "Nothing is retained for this contract."),
        blame,
      );
    }
    if (
      (await tx.$count(
        repurchaseReleases,
        and(eq(repurchaseReleases.contractId, contract.id), isNull(repurchaseReleases.finishedAt)),
      )) > 0
    ) {
      throw new Refusal(
        "BUSINESS_PENDING",
        t("该合约已有划转在办理中。", "A release is already under way for this contract."),
        blame,
      );
    }
    await tx
      .insert(repurchaseReleases)
      .values({ number, contractId: contract.id, orgId: applicant.id, receivedAt: now, status: "received" });
    const frozenOn = freezingDay(ctx, now);
    const movedOn = ctx.calendar.next(frozenOn);
    await showRelease(ctx, contract, retained);
    ctx.effect.aside(t("若此刻批准，冻结日", "If approved now, frozen on"), frozenOn);
    ctx.effect.aside(t("若此刻批准，划转日", "If approved now, moved on"), movedOn);
    return t(`将于 ${frozenOn} 冻结，${movedOn} 划转。`, `They are frozen on ${frozenOn}, and move on ${movedOn}.`);
  },
});

const lockOf = ({ number }: Release): HoldKey => ({ kind: "yielding_lock", reference: number });

/** What a release moves out of the dedicated account. Cash is in escrow already, and is not among it. */
type Parcel = PositionKey & { to: number; quantity: Units };

const isKeptBack = ({ status, terminatedAt }: Contract, frozenAt: Moment): boolean =>
  status === "blocked" && (terminatedAt ?? "") <= frozenAt;

function parcelsOf(contract: Contract, retained: Retained[], frozenAt: Moment): Parcel[] {
  const earned = retained
    .filter(({ assetId }) => assetId !== CASH)
    .map(({ accountId: to, assetId, amount }) => ({
      accountId: contract.dedicatedAccountId,
      assetId,
      to,
      quantity: toUnits(amount),
    }));
  if (!isKeptBack(contract, frozenAt)) return earned;
  return [
    ...earned,
    {
      ...dedicatedHolding(contract),
      to: present(contract.proprietaryAccountId, "a proprietary account"),
      quantity: toUnits(contract.quantity),
    },
  ];
}

async function isTouched(
  { tx }: DepositoryContext,
  contract: Contract,
  parcels: Parcel[],
  since: Moment,
): Promise<boolean> {
  for (const key of [dedicatedHolding(contract), ...parcels]) if (await wasUnderCourtOrder(tx, key, since)) return true;
  return false;
}

/** A freeze that fails is reported on the next trading day, so it only leaves its reason here. */
async function freeze(ctx: DepositoryContext, release: Release, contract: Contract): Promise<void> {
  const { tx, today, now } = ctx;
  const retained = await loadRetained(tx, [contract.number]);
  const parcels = parcelsOf(contract, retained, now);
  const reason = (await isTouched(ctx, contract, parcels, now)) ? COURT_ORDER : null;
  await withBook(ctx, parcels, (book) => {
    for (const parcel of reason ? [] : parcels)
      book.holdUpTo(parcel, { ...lockOf(release), quantity: parcel.quantity }, { usableOn: today, order: "lifo" });
  });
  await tx
    .update(repurchaseReleases)
    .set({
      status: reason ? "received" : "frozen",
      frozenAt: now,
      entitlementIds: retained.map(({ id }) => id),
      reason,
    })
    .where(eq(repurchaseReleases.id, release.id));
}

/** After a seizure less may be left than is owed. What is left moves, so that the contract can end. Returns the rest. */
function moveParcels(
  ctx: DepositoryContext,
  release: Release,
  { number }: Contract,
  parcels: Parcel[],
): Promise<Units> {
  const take: LotRule = { usableOn: ctx.today, order: "fifo", held: lockOf(release) };
  return withBook(
    ctx,
    parcels.flatMap((parcel) => [parcel, { accountId: parcel.to, assetId: parcel.assetId }]),
    (book) =>
      sumUnits(
        parcels.map(({ accountId: from, ...parcel }) => {
          const { shortBy } = pickLots(
            book.position({ accountId: from, assetId: parcel.assetId }).lots,
            parcel.quantity,
            take,
          );
          const legs = deliver({
            ...parcel,
            from,
            quantity: parcel.quantity - shortBy,
            take,
            lot: { origin: "allotment", registeredOn: ctx.today },
          });
          invariant(book.post({ kind: "repurchase.release", reference: number, legs }).settled, "held shares move");
          return shortBy;
        }),
      ),
  );
}

async function transfer(
  ctx: DepositoryContext,
  release: Release,
  contract: Contract,
  frozenAt: Moment,
): Promise<boolean> {
  const { tx, now } = ctx;
  const retained = (await loadRetained(tx, [contract.number])).filter(({ id }) => release.entitlementIds?.includes(id));
  const parcels = parcelsOf(contract, retained, frozenAt);
  const reason =
    release.reason ??
    (retained.length + parcels.length === 0
      ? LAPSED
      : (await isTouched(ctx, contract, parcels, frozenAt))
        ? COURT_ORDER
        : null);
  let message = t(
    `合约 ${contract.number} 的留存资产未予划转：${reason?.zh}。`,
    `What is retained for ${contract.number} was not moved. ${reason?.en}.`,
  );
  if (reason) await withBook(ctx, parcels, (book) => parcels.map((parcel) => book.release(parcel, lockOf(release))));
  else {
    const missing = formatShares(await moveParcels(ctx, release, contract, parcels));
    await rerouteEntitlements(
      tx,
      retained.map(({ id, assetId }) => ({ id, route: "released" as const, paidAt: assetId === CASH ? null : now })),
    );
    if (isKeptBack(contract, frozenAt)) await setContractStatus(tx, [{ id: contract.id, status: "terminated" }]);
    await payEntitlements(ctx);
    const gone =
      missing === "0"
        ? t("", "")
        : t(`其中 ${missing} 股已不在专用账户中。`, ` ${missing} shares were no longer in the dedicated account.`);
    message = t(
      `合约 ${contract.number} 的留存资产已划转。${gone.zh}`,
      `What was retained for ${contract.number} has been moved.${gone.en}`,
    );
  }
  await tx
    .update(repurchaseReleases)
    .set({ status: reason ? "failed" : "done", reason, finishedAt: now })
    .where(eq(repurchaseReleases.id, release.id));
  await notify(ctx, [{ orgId: contract.orgId, message, page: contractPage(contract) }]);
  // The operator reports it to the exchange.
  await notifyOperator(ctx, { message, page: contractPage(contract) });
  return !reason;
}

export async function carryOutReleases(ctx: DepositoryContext): Promise<StepCounts> {
  const open = await ctx.tx
    .select({ release: repurchaseReleases, contract: repurchaseContracts })
    .from(repurchaseReleases)
    .innerJoin(repurchaseContracts, eq(repurchaseContracts.id, repurchaseReleases.contractId))
    .where(isNull(repurchaseReleases.finishedAt))
    .orderBy(repurchaseReleases.id);
  let failed = 0;
  for (const { release, contract } of open) {
    if (release.frozenAt) failed += (await transfer(ctx, release, contract, release.frozenAt)) ? 0 : 1;
    else if (freezingDay(ctx, release.receivedAt) <= ctx.today) await freeze(ctx, release, contract);
  }
  return { processed: open.length, failed };
}
