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
import type { Book } from "@/server/engine/book";
import { type IsoDate, laterOf } from "@/server/engine/dates";
import { deliver, type PositionKey } from "@/server/engine/instruction";
import type { LotRule } from "@/server/engine/lots";
import { formatShares, toUnits } from "@/server/engine/money";
import type { DepositoryContext } from "@/server/platform/context/context";
import { dataFile, readAttached } from "@/server/platform/uploads/attached";
import { requireSame } from "@/server/platform/validation/repeated-value";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { type Account, selectAccounts } from "@/server/register/accounts/accounts";
import { certify } from "@/server/rulebooks/etf/funds/register";
import { BASKET_TIME } from "@/server/rulebooks/etf/hours";
import { mayUse } from "@/server/rulebooks/etf/orders/eligibility";
import { sendTaxNotices } from "@/server/rulebooks/etf/orders/tax-notices";
import { depositFile, freezeFile } from "@/server/rulebooks/etf-offering/data-files";
import { dayOf, type EtfOffering, spansMarkets, takes } from "@/server/rulebooks/etf-offering/offering";
import { showDepositList, showDeposits } from "@/server/rulebooks/etf-offering/shown-lists";
import {
  BASKET_TRANSFER_DAY,
  BASKET_TRANSFER_KEY,
  type Confirmation,
  fromDay,
  isReviewedByOperator,
  offeringForm,
  onDay,
  withdrawConfirmation,
} from "@/server/rulebooks/etf-offering/timeline/milestone";
import { contactForm } from "@/server/rulebooks/etf-offering/timeline/preparation";
import { totalOf } from "@/server/rulebooks/etf-offering/totals";
import { Commitments } from "@/server/settlement/commitments/available";
import { withBook } from "@/server/settlement/ledger";
import { doubtParcel } from "./doubts";
import { filingNumberForm, identityCheckForm, matchedAccounts } from "./identity";
import { loadAccount } from "./load-account";
import {
  certifyHoldings,
  freezeOf,
  heldParcels,
  requireBasketHours,
  type SubscribedParcel,
  subscriptionAccountOf,
  type TakenParcel,
} from "./parcels";

const article = etfGuide("3.1.2");

/** A row of either market's file: one security that one account offers to subscribe. */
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

type RowIdentity = Pick<Offered, "account" | "security"> & { subAccount?: string | null; serialNo?: string | null };

/** The keys under which a row must be unique. Only Shanghai rows have a serial number. */
function uniqueKeysOf({ account, subAccount, security, serialNo }: RowIdentity): string[] {
  if (serialNo) return [serialNo, `${account} ${security}`];
  return [`${account} ${subAccount ?? ""} ${security}`];
}

/** Returns a function that refuses a row which repeats an earlier row, of this filing or of one already approved. */
async function loadRepeatCheck(ctx: DepositoryContext, offering: EtfOffering): Promise<(row: RowIdentity) => void> {
  const held = await heldParcels(ctx, offering);
  // A stored parcel always has its custody unit, but a new row may leave the unit out, so both forms of key are taken.
  const taken = new Set(
    held.flatMap((parcel) => [...uniqueKeysOf(parcel), ...uniqueKeysOf({ ...parcel, subAccount: null })]),
  );
  return (row) => {
    const keys = uniqueKeysOf(row);
    const repeated = keys.find((key) => taken.has(key));
    if (repeated)
      throw new Refusal("DUPLICATE", t(`${repeated} 已申报过。`, `${repeated} is filed already.`), {
        field: "account",
      });
    for (const key of keys) taken.add(key);
  };
}

/** A Shanghai row's serial number starts with the fund's filing number. */
const FILING_NO_DIGITS = 4;

/**
 * Reads both files, and refuses them for any fault of their own, such as a repeated row. A fault in a subscriber's
 * account or holding is found later, and only leaves that row unprocessed.
 */
async function readOffered(
  ctx: DepositoryContext,
  offering: EtfOffering,
  data: { shanghaiFile?: string; shenzhenFile?: string },
): Promise<Offered[]> {
  const deposit = await loadAccount(ctx, subscriptionAccountOf(offering));
  const requireUnrepeated = await loadRepeatCheck(ctx, offering);
  if (data.shanghaiFile && !offering.filingNo)
    throw new Refusal(
      "STEP_MISSING",
      t(
        "沪市证券须先取得申请书号，且仅限跨市场和跨境 ETF。",
        "Shanghai securities need a filing number first, which only a cross-market or cross-border ETF has.",
      ),
      { field: "shanghaiFile", article: filingNumberForm.article },
    );
  const transferDay = laterOf(ctx.today, dayOf(ctx, offering, BASKET_TRANSFER_DAY));

  const shanghaiFile = await readAttached(ctx, freezeFile, data.shanghaiFile);
  const shanghai = shanghaiFile.check((row, line): Offered => {
    requireSame(row.serialNo, `${offering.filingNo}${row.serialNo.slice(FILING_NO_DIGITS)}`, "serialNo");
    if (row.lapsesOn && row.lapsesOn < transferDay)
      throw new Refusal(
        "BAD_PERIOD",
        t(`不能早于过户日 ${transferDay}。`, `It cannot be before the transfer on ${transferDay}.`),
        { field: "lapsesOn" },
      );
    doubtParcel(ctx, row, line);
    requireUnrepeated(row);
    return { ...row, market: "SH" };
  });

  const shenzhenFile = await readAttached(ctx, depositFile, data.shenzhenFile);
  const shenzhen = shenzhenFile.check(({ targetAccount, targetSubAccount, ...row }, line): Offered => {
    requireSame(targetAccount, deposit.number, "targetAccount");
    requireSame(targetSubAccount, deposit.subAccount, "targetSubAccount");
    doubtParcel(ctx, row, line);
    requireUnrepeated(row);
    return { ...row, market: "SZ" };
  });
  return [...shanghai, ...shenzhen];
}

const FAULT = {
  noSuchAccount: "E001",
  noSuchSecurity: "E002",
  tooFewFree: "E003",
  identityUnchecked: "E004",
  restricted: "E005",
  notAShareAccount: "E006",
} satisfies Record<string, ParcelFault>;

/** Freely traded securities have only zeros in both fields, if the file gives them at all. */
const isRestricted = ({ shareClass = "", circulation = "" }: Offered): boolean => /[^0]/.test(shareClass + circulation);

/** Where in the register an offered security is held. */
type Place = PositionKey & Pick<Account, "orgId" | "subAccount">;

/**
 * Returns a function that finds a row's holding, or else its fault. It commits the quantity of each row that it accepts,
 * so that a later row cannot use the same securities.
 */
async function loadPlaceFinder(
  ctx: DepositoryContext,
  offering: EtfOffering,
  offered: Offered[],
): Promise<(row: Offered) => Place | ParcelFault> {
  const { tx } = ctx;
  const numbers = offered.map(({ account }) => account);
  const openAccounts = await selectAccounts(
    tx,
    and(
      anyOf(accounts.number, numbers),
      eq(accounts.status, "open"),
      isNull(accounts.dedicatedTo),
      isNull(accounts.fundId),
    ),
  );
  const accountsByNumber = groupBy(openAccounts, ({ market, number }) => market + number);
  const stocksAndBonds = await tx
    .select()
    .from(securities)
    .where(anyOf(securities.product, ["stock", "bond"]));
  const securityByCode = indexBy(stocksAndBonds, ({ market, code }) => market + code);
  const matched = await matchedAccounts(ctx, offering);
  const commitments = await Commitments.load(ctx, numbers);
  return (row) => {
    // One account number can be kept on several units. A row that names no unit must leave only one to choose.
    const onEachUnit = accountsByNumber.get(row.market + row.account) ?? [];
    const [account, other] = onEachUnit.filter(({ subAccount }) => (row.subAccount ?? subAccount) === subAccount);
    const assetId = securityByCode.get(row.market + row.security)?.id;
    if (!account || other) return FAULT.noSuchAccount;
    if (!mayUse(account, "basket_subscription")) return FAULT.notAShareAccount;
    if (spansMarkets(offering) && !matched.has(account.number)) return FAULT.identityUnchecked;
    if (!assetId) return FAULT.noSuchSecurity;
    if (isRestricted(row)) return FAULT.restricted;
    const key = { accountId: account.id, assetId };
    const quantity = toUnits(row.quantity);
    // The balance alone would not do: it still includes securities that are sold but not yet delivered.
    if (commitments.available(key, "settle") < quantity) return FAULT.tooFewFree;
    commitments.accept([{ ...key, quantity, use: "settle" }], "quantity");
    return { ...key, orgId: account.orgId, subAccount: account.subAccount };
  };
}

/** An offered row, with the id that its parcel will have, and either its holding or its fault. */
type Placed = { id: number; row: Offered } & ({ place: Place; fault?: never } | { place?: never; fault: ParcelFault });

function parcelOf(offering: EtfOffering, { id, row, place, fault }: Placed): SubscribedParcel {
  const filed = {
    id,
    etfId: offering.id,
    managerOrgId: offering.managerOrgId,
    market: row.market,
    serialNo: row.serialNo ?? null,
    account: row.account,
    subAccount: row.subAccount ?? null,
    security: row.security,
    quantity: row.quantity,
    lapsesOn: row.lapsesOn ?? null,
    transferred: null,
  };
  if (!place) return { ...filed, orgId: null, accountId: null, assetId: null, fault, status: "failed" };
  return { ...filed, ...place, fault: null, status: "locked" };
}

/** Freezes each Shanghai row where it is, and moves each Shenzhen row into the subscription account. */
async function takeParcels(
  ctx: DepositoryContext,
  offering: EtfOffering,
  offered: Offered[],
  reference: string,
): Promise<SubscribedParcel[]> {
  const findPlace = await loadPlaceFinder(ctx, offering, offered);
  const nextId = await reserveIds(ctx.tx, subscribedParcels, offered.length);
  const subscriptionAccountId = subscriptionAccountOf(offering);
  const placed: Placed[] = [];
  const positions: PositionKey[] = [];
  for (const row of offered) {
    const found = findPlace(row);
    if (typeof found === "string") {
      placed.push({ id: nextId(), row, fault: found });
      continue;
    }
    placed.push({ id: nextId(), row, place: found });
    positions.push(found, { accountId: subscriptionAccountId, assetId: found.assetId });
  }

  const take: LotRule = { usableOn: ctx.today, order: "fifo" };
  function tryToTake(book: Book, { id, row }: Placed, place: Place): boolean {
    const quantity = toUnits(row.quantity);
    if (row.market === "SH") {
      const { shortBy } = book.hold(place, { ...freezeOf({ id }), quantity }, take);
      return shortBy === 0n;
    }
    const legs = deliver({
      from: place.accountId,
      to: subscriptionAccountId,
      assetId: place.assetId,
      quantity,
      take,
      lot: { origin: "allotment", registeredOn: ctx.today },
    });
    return book.post({ kind: "etf.subscription", reference, legs }).settled;
  }

  const parcels: SubscribedParcel[] = [];
  await withBook(ctx, positions, (book) => {
    for (const item of placed) {
      if (!item.place) {
        parcels.push(parcelOf(offering, item));
        continue;
      }
      const isTaken = tryToTake(book, item, item.place);
      parcels.push(parcelOf(offering, isTaken ? item : { id: item.id, row: item.row, fault: FAULT.tooFewFree }));
    }
  });
  await copyRows(ctx.tx, subscribedParcels, parcels);
  return parcels;
}

const certifyFreezes = (ctx: DepositoryContext, offering: EtfOffering, frozen: TakenParcel[]): Promise<string> =>
  certify(ctx, offering, t("沪市股份冻结证明", "Freeze of Shanghai securities"), {
    lines: [],
    columns: [
      { label: terms.holdNo },
      { label: terms.account },
      { label: terms.security },
      { label: terms.quantity, isFigure: true },
    ],
    rows: frozen.map(({ serialNo, account, security, quantity }) => [serialNo ?? "", account, security, quantity]),
  });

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
  repeatsUntil: BASKET_TRANSFER_KEY,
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
    // Whether a row is taken reveals what its subscriber holds. A manager could probe that with previews, which leave
    // no trace, so unless the operator is reviewing, this part is recorded in an effect that is thrown away.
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
    if (frozen.length > 0) await certifyFreezes(ctx, offering, frozen);
    await withdrawConfirmation(ctx, offering, depositConfirmation);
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
