import { and, eq, isNull } from "drizzle-orm";
import { anyOf, copyRows, reserveIds } from "@/db/bulk";
import { subscribedParcels } from "@/db/schema/etf-offering";
import { accounts, securities } from "@/db/schema/register";
import { etfGuide } from "@/lib/articles";
import type { Market } from "@/lib/choices";
import { distinct, groupBy, indexBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import type { ParcelFault } from "@/lib/rulebooks/etf-offering/choices";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { type IsoDate, laterOf } from "@/server/engine/dates";
import { deliver, type PositionKey } from "@/server/engine/instruction";
import { formatShares, toUnits } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { dataFile, readAttached } from "@/server/platform/uploads/attached";
import { requireSame } from "@/server/platform/validation/repeated-value";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type Account, loadAccountsById, selectAccounts } from "@/server/register/accounts/accounts";
import { certify } from "@/server/rulebooks/etf/funds/register";
import { BASKET_TIME } from "@/server/rulebooks/etf/hours";
import { mayUse } from "@/server/rulebooks/etf/orders/eligibility";
import { sendTaxNotices } from "@/server/rulebooks/etf/orders/tax-notices";
import { Claims } from "@/server/settlement/claims";
import { withBook } from "@/server/settlement/ledger";
import { depositFile, freezeFile } from "./data-files";
import { filingNumberForm, identityCheckForm, matchedAccounts } from "./identity";
import { doubtParcel } from "./in-kind-doubts";
import { type Confirmation, fromDay, isReviewedByOperator, offeringForm, onDay } from "./milestone";
import { dayOf, type EtfOffering, spansMarkets, takes, updateOffering } from "./offering";
import {
  certifyHoldings,
  freezeOf,
  heldParcels,
  requireBasketHours,
  type SubscribedParcel,
  subscriptionAccountOf,
  type TakenParcel,
} from "./parcels";
import { contactForm } from "./preparation";
import { showDepositList, showDeposits } from "./shown-lists";
import { totalOf } from "./totals";

const article = etfGuide("3.1.2");

type Offered = {
  market: Market;
  account: string;
  subAccount?: string;
  security: string;
  quantity: string;
  serialNo?: string;
  lapsesOn?: IsoDate;
  shareClass?: string;
  circulation?: string;
};

/** What is wrong with the file itself refuses it. What is wrong with a subscriber's holding only flaws its row. */
async function readOffered(
  ctx: DepositoryContext,
  offering: EtfOffering,
  data: { shanghaiFile?: string; shenzhenFile?: string },
): Promise<Offered[]> {
  const depositId = subscriptionAccountOf(offering);
  const deposit = (await loadAccountsById(ctx.tx, [depositId]))(depositId);
  const keysOfRow = ({
    account,
    subAccount,
    security,
    serialNo,
  }: Pick<Offered, "account" | "security"> & { subAccount?: string | null; serialNo?: string | null }): string[] =>
    serialNo ? [serialNo, `${account} ${security}`] : [`${account} ${subAccount ?? ""} ${security}`];
  const held = await heldParcels(ctx, offering);
  // An earlier row stands for its account's security, whether or not the next names the unit.
  const taken = new Set(
    held.flatMap((parcel) => [...keysOfRow(parcel), ...keysOfRow({ ...parcel, subAccount: null })]),
  );
  const once = (row: Offered): Offered => {
    const repeated = keysOfRow(row).find((key) => taken.has(key));
    if (repeated)
      throw new Refusal("DUPLICATE", t(`${repeated} 已申报过。`, `${repeated} is filed already.`), {
        field: "account",
      });
    for (const key of keysOfRow(row)) taken.add(key);
    return row;
  };
  if (data.shanghaiFile && !offering.filingNo)
    throw new Refusal(
      "STEP_MISSING",
      t(
        "沪市证券须先取得申请书号，且仅限跨市场和跨境 ETF。",
        "Shanghai securities need a filing number first, which only a cross-market or cross-border ETF has.",
      ),
      { field: "shanghaiFile", article: filingNumberForm.article },
    );
  const transferDay = laterOf(ctx.today, dayOf(ctx, offering, 3));
  return [
    ...(await readAttached(ctx, freezeFile, data.shanghaiFile)).check((row, line) => {
      requireSame(row.serialNo, `${offering.filingNo}${row.serialNo.slice(4)}`, "serialNo");
      if (row.lapsesOn && row.lapsesOn < transferDay)
        throw new Refusal(
          "BAD_PERIOD",
          t(`不能早于过户日 ${transferDay}。`, `It cannot be before the transfer on ${transferDay}.`),
          { field: "lapsesOn" },
        );
      doubtParcel(ctx, row, line);
      return once({ ...row, market: "SH" });
    }),
    ...(await readAttached(ctx, depositFile, data.shenzhenFile)).check(
      ({ targetAccount, targetSubAccount, ...row }, line) => {
        requireSame(targetAccount, deposit.number, "targetAccount");
        requireSame(targetSubAccount, deposit.subAccount, "targetSubAccount");
        doubtParcel(ctx, row, line);
        return once({ ...row, market: "SZ" });
      },
    ),
  ];
}

type Place = PositionKey & Pick<Account, "orgId" | "subAccount">;

async function loadPlaces(
  ctx: DepositoryContext,
  offering: EtfOffering,
  offered: Offered[],
): Promise<(row: Offered) => Place | ParcelFault> {
  const numbers = offered.map(({ account }) => account);
  const known = groupBy(
    await selectAccounts(
      ctx.tx,
      and(
        anyOf(accounts.number, numbers),
        eq(accounts.status, "open"),
        isNull(accounts.dedicatedTo),
        isNull(accounts.fundId),
      ),
    ),
    ({ market, number }) => market + number,
  );
  const listed = indexBy(
    await ctx.tx
      .select()
      .from(securities)
      .where(anyOf(securities.product, ["stock", "bond"])),
    ({ market, code }) => market + code,
  );
  const matched = await matchedAccounts(ctx, offering);
  const claims = await Claims.load(ctx, numbers);
  return (row) => {
    const [account, other] =
      known.get(row.market + row.account)?.filter(({ subAccount }) => (row.subAccount ?? subAccount) === subAccount) ??
      [];
    const assetId = listed.get(row.market + row.security)?.id;
    if (!account || other) return "E001";
    if (!mayUse(account, "basket_subscription")) return "E006";
    if (spansMarkets(offering) && !matched.has(account.number)) return "E004";
    if (!assetId) return "E002";
    if (/[^0]/.test(`${row.shareClass ?? ""}${row.circulation ?? ""}`)) return "E005";
    const key = { accountId: account.id, assetId };
    // What was sold this morning is still in the account, and already gone.
    const quantity = toUnits(row.quantity);
    if (claims.available(key, "settle") < quantity) return "E003";
    claims.accept([{ ...key, quantity, use: "settle" }], "quantity");
    return { ...key, orgId: account.orgId, subAccount: account.subAccount };
  };
}

async function takeParcels(
  ctx: DepositoryContext,
  offering: EtfOffering,
  offered: Offered[],
  reference: string,
): Promise<SubscribedParcel[]> {
  const placeOf = await loadPlaces(ctx, offering, offered);
  const nextId = await reserveIds(ctx.tx, subscribedParcels, offered.length);
  const to = subscriptionAccountOf(offering);
  const placed = offered.map((row) => ({ id: nextId(), row, place: placeOf(row) }));
  const keys = placed.flatMap(({ place }) =>
    typeof place === "string" ? [] : [place, { accountId: to, assetId: place.assetId }],
  );
  const take = { usableOn: ctx.today, order: "fifo" } as const;
  const parcels = await withBook(ctx, keys, (book) =>
    placed.map(({ id, row, place }): SubscribedParcel => {
      const { market, account, subAccount = null, security, serialNo = null, lapsesOn = null } = row;
      const parcel = {
        id,
        etfId: offering.id,
        managerOrgId: offering.managerOrgId,
        market,
        serialNo,
        account,
        subAccount,
        security,
        quantity: row.quantity,
        lapsesOn,
        transferred: null,
      };
      const flawed = (fault: ParcelFault): SubscribedParcel => ({
        ...parcel,
        orgId: null,
        accountId: null,
        assetId: null,
        fault,
        status: "failed",
      });
      if (typeof place === "string") return flawed(place);
      const quantity = toUnits(row.quantity);
      const legs = deliver({
        from: place.accountId,
        to,
        assetId: place.assetId,
        quantity,
        take,
        lot: { origin: "allotment", registeredOn: ctx.today },
      });
      const isTaken =
        market === "SH"
          ? book.hold(place, { ...freezeOf({ id }), quantity }, take).shortBy === 0n
          : book.post({ kind: "etf.subscription", reference, legs }).settled;
      return isTaken ? { ...parcel, ...place, fault: null, status: "locked" } : flawed("E003");
    }),
  );
  await copyRows(ctx.tx, subscribedParcels, parcels);
  return parcels;
}

/** Appendices 4 to 7 */
export const basketDepositForm = offeringForm({
  key: "etf.basket_deposit",
  title: t("认购组合证券冻结与调入认购专户", "Freeze and deposit the subscribed securities"),
  article,
  by: "manager",
  opens: fromDay(1),
  due: onDay(1, BASKET_TIME),
  applies: (offering) => takes(offering, "basket"),
  optional: true,
  after: [contactForm, identityCheckForm],
  repeatsUntil: "etf.basket_transfer",
  fields: form({
    shenzhenFile: dataFile(depositFile),
    shanghaiFile: dataFile(freezeFile),
    holders: valid
      .integer({
        min: 1,
        max: 10_000_000,
        label: t("合计户数", "Accounts in all"),
        hint: t("两市合计，用于核对文件", "Over both markets, to check the files by"),
      })
      .optional(),
    quantity: valid.shares({ decimals: 0, label: t("合计股数", "Shares in all") }).optional(),
    offeringApproval: valid.file(),
    businessLicence: valid.file(),
    representativeProof: valid.file(),
    sealAuthorisation: valid.file(),
  }),
  async effect(ctx, offering, { data, number }) {
    requireBasketHours(ctx, article);
    const offered = await readOffered(ctx, offering, data);
    if (offered.length === 0)
      throw new Refusal("REQUIRED", t("请至少提交一个市场的数据文件。", "Attach the file of at least one market."), {
        field: "shenzhenFile",
      });
    requireSame(data.holders?.toString(), String(distinct(offered.map(({ account }) => account)).length), "holders");
    requireSame(data.quantity, formatShares(totalOf(offered, "quantity")), "quantity");
    ctx.effect.shares(t("申报数量合计", "Filed in all"), totalOf(offered, "quantity"));
    // Which rows are taken tells what each subscriber holds. A preview leaves no trace, so the manager's must not show it.
    const booking = isReviewedByOperator(ctx) ? ctx : { ...ctx, effect: ctx.effect.part() };
    const parcels = await takeParcels(booking, offering, offered, number);
    showDeposits(booking, parcels);
    const taken = parcels.filter(({ fault }) => !fault) as TakenParcel[];
    const deposited = taken.filter(({ market }) => market === "SZ");
    const frozen = taken.filter(({ market }) => market === "SH");
    await sendTaxNotices(
      booking,
      deposited.map(({ accountId, assetId, quantity }) => ({
        accountId,
        assetId,
        quantity: toUnits(quantity),
        reference: number,
      })),
    );
    if (deposited.length > 0)
      await certifyHoldings(ctx, offering, t("认购专户持股证明", "Holdings of the subscription account"), [
        subscriptionAccountOf(offering),
      ]);
    if (frozen.length > 0)
      await certify(ctx, offering, t("沪市股份冻结证明", "Freeze of Shanghai securities"), {
        lines: [],
        columns: [
          { label: terms.holdNo },
          { label: terms.account },
          { label: terms.security },
          { label: terms.quantity, isFigure: true },
        ],
        rows: frozen.map(({ serialNo, account, security, quantity }) => [serialNo ?? "", account, security, quantity]),
      });
    const { [depositConfirmation.key]: _outdated, ...confirmed } = offering.confirmed;
    await updateOffering(ctx, offering, { confirmed });
    const flawed = offered.length - taken.length;
    return t(
      `划入专户 ${deposited.length} 条，冻结 ${frozen.length} 条，有瑕疵而未处理 ${flawed} 条。`,
      `Rows deposited: ${deposited.length}. Frozen: ${frozen.length}. Flawed, and left where they were: ${flawed}.`,
    );
  },
});

export const depositConfirmation: Confirmation = {
  key: "deposit",
  title: t("确认冻结与调账结果", "Confirm the freezes and deposits"),
  article: etfGuide("3.1.3"),
  by: "manager",
  opens: fromDay(2),
  due: onDay(2),
  applies: ({ hasParcels }) => hasParcels,
  showList: showDepositList,
};
