import { or } from "drizzle-orm";
import { anyOf, reserveIds } from "@/db/bulk";
import { type DepositoryTx, unsafeAsDepository } from "@/db/client";
import { lockAccountNumbers } from "@/db/locks";
import { funds } from "@/db/schema/lof";
import { accountLinks, accounts, tradingUnits } from "@/db/schema/register";
import { lofGuide2019, lofGuide2024 } from "@/lib/articles";
import { distinct, groupBy } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { type Directory, loadDirectory } from "@/server/platform/access/organisations";
import type { DayContext } from "@/server/platform/context/context";
import { type Account, collateralNumber, selectAccounts } from "@/server/register/accounts/accounts";
import { copyAccounts } from "@/server/register/accounts/writes";
import { sellsAt } from "@/server/rulebooks/lof/dealing/rules";
import { dealingOf, type Fund, loadFundFinder } from "@/server/rulebooks/lof/funds/funds";
import type { TransferRow } from "./transfer";

const NO_ACCOUNT_ID = 0;

type Link = typeof accountLinks.$inferSelect;

/** What is needed to find the receiving accounts. Row-level security hides most of it from the sender. */
type Known = {
  /** By account number. One number has an account at each firm, unit or trading account that keeps it. */
  places: Map<string, Account[]>;
  /** By either of a link's two account numbers. */
  links: Map<string, Link[]>;
  /** By market and unit, as in "SZ000100". */
  unitOwners: Map<string, number>;
  directory: Directory;
  /** Its funds have every distributor's terms, and not only the sender's. */
  findFund: (code: string) => Fund;
  /** For an account that a transfer opens. */
  nextId: () => number;
};

async function loadKnown(tx: DepositoryTx, numbers: string[], rows: TransferRow[]): Promise<Known> {
  await lockAccountNumbers(tx);
  const links = await tx
    .select()
    .from(accountLinks)
    .where(or(anyOf(accountLinks.securitiesAccount, numbers), anyOf(accountLinks.fundAccount, numbers)));
  const linkedNumbers = links.flatMap((link) => [link.securitiesAccount, link.fundAccount]);
  const places = await selectAccounts(tx, anyOf(accounts.number, [...numbers, ...linkedNumbers]));
  const units = await tx.select().from(tradingUnits);
  const directory = await loadDirectory(tx);
  const findFund = await loadFundFinder(tx, anyOf(funds.code, distinct(rows.map((row) => row.fund))));
  const mayOpen = rows.filter(({ kind }) => kind === "within_shenzhen" || kind === "to_collateral").length;
  const nextId = await reserveIds(tx, accounts, mayOpen);
  return {
    places: groupBy(places, (account) => account.number),
    links: new Map([
      ...groupBy(links, (link) => link.securitiesAccount),
      ...groupBy(links, (link) => link.fundAccount),
    ]),
    unitOwners: new Map(units.map(({ market, code, orgId }) => [market + code, orgId])),
    directory,
    findFund,
    nextId,
  };
}

const required = (field: "targetKeeper" | "targetSubAccount"): Refusal =>
  new Refusal("REQUIRED", t("此类转托管须填写转入方。", "This kind of transfer must name where it goes."), { field });

/** Finds where each transfer goes. It reads other firms' accounts, but only those of the sender's own clients. */
export class Targets {
  private readonly opened: Account[] = [];

  private constructor(
    private readonly ctx: DayContext,
    /** Of the accounts that shares may leave. */
    readonly numbers: string[],
    private readonly known: Known,
  ) {}

  static async load(ctx: DayContext, rows: TransferRow[]): Promise<Targets> {
    const numbers = distinct(rows.flatMap(({ account }) => [account, collateralNumber(account)]));
    // The receiving accounts and units are other firms'.
    const known = await unsafeAsDepository(ctx, (depository) => loadKnown(depository.tx, numbers, rows));
    return new Targets(ctx, numbers, known);
  }

  of(fund: Fund, own: Account, row: TransferRow): { from: Account; to: Account } {
    if (row.kind === "split" || row.kind === "merge") return { from: own, to: own };
    // A client with no collateral account gets a stand-in that holds nothing, so it is refused as short of shares.
    if (row.kind === "from_collateral")
      return { from: this.collateralOf(own) ?? { ...own, id: NO_ACCOUNT_ID }, to: own };
    const to = this.destination(fund, own, row);
    if (to.id !== own.id) return { from: own, to };
    throw new Refusal("SAME_ACCOUNT", t("转入方与转出方相同。", "It would go to where it already is."), {
      field: "targetSubAccount",
    });
  }

  /** Stores the accounts that `of` had to open. Only the depository writes accounts. */
  async openNewPlaces(): Promise<void> {
    await unsafeAsDepository(this.ctx, (depository) => copyAccounts(depository.tx, this.opened));
  }

  private destination(fund: Fund, own: Account, row: TransferRow): Account {
    if (row.kind === "to_collateral")
      return (
        this.collateralOf(own) ?? this.open({ ...own, kind: "margin_collateral", number: collateralNumber(own.number) })
      );
    if (row.kind === "within_shenzhen") return this.onUnit(own, row.targetSubAccount);
    if (row.kind === "within_ta") return this.atDistributor(fund, [own.number], row);
    const linked = (this.known.links.get(own.number) ?? []).map((link) =>
      row.kind === "to_off_exchange" ? link.fundAccount : link.securitiesAccount,
    );
    if (linked.length === 0) {
      throw new Refusal(
        "NOT_LINKED",
        t(
          `账户 ${own.number} 未建立场内外账户对应关系。`,
          `${own.number} is linked to no account in the other register.`,
        ),
        { field: "account", article: lofGuide2024("7.1.2") },
      );
    }
    if (row.kind === "to_off_exchange") return this.atDistributor(fund, linked, row);
    return this.theOneThatFits(linked, ({ market }) => market === fund.market, row);
  }

  private atDistributor(fund: Fund, numbers: string[], row: TransferRow): Account {
    if (!row.targetKeeper) throw required("targetKeeper");
    const { id: orgId, name } = this.known.directory.require(row.targetKeeper, "targetKeeper", ["distributor"]);
    const { distribution } = dealingOf(this.known.findFund(fund.code), {
      orgId,
      venue: "off-exchange",
      applicationDate: this.ctx.today,
    });
    if (sellsAt(distribution, "off-exchange"))
      return this.theOneThatFits(numbers, (account) => account.orgId === orgId, row);
    throw new Refusal(
      "NOT_A_DISTRIBUTOR",
      t(`${name} 不是该基金的场外销售机构。`, `${name} does not sell this fund off-exchange.`),
      { field: "targetKeeper", article: lofGuide2024("2.1") },
    );
  }

  /** Where several open accounts fit and the row names no trading account, it means the one that has none. */
  private theOneThatFits(
    numbers: string[],
    fits: (account: Account) => boolean,
    { targetSubAccount }: TransferRow,
  ): Account {
    const found = numbers
      .flatMap((number) => this.known.places.get(number) ?? [])
      .filter(
        (account) =>
          account.status === "open" && fits(account) && (targetSubAccount ?? account.subAccount) === account.subAccount,
      );
    const account = found.length > 1 ? found.find(({ subAccount }) => subAccount === "") : found[0];
    if (account) return account;
    if (found.length > 1) throw required("targetSubAccount");
    throw new Refusal(
      "NO_ACCOUNT_AT_TARGET",
      t(
        "该持有人在转入方没有可用的账户，请先在转入方办理开户或登记。",
        "The holder has no open account there. It must be opened or registered with the receiver first.",
      ),
      { field: "targetSubAccount", article: lofGuide2024("7.2.1") },
    );
  }

  /** A Shenzhen account can be kept on any unit, so the receiving one need not have seen it before. */
  private onUnit(own: Account, unit: string | undefined): Account {
    if (own.market !== "SZ")
      throw new Refusal(
        "WRONG_REGISTER",
        t("沪市账户请办理指定交易变更。", "A Shanghai account moves by a change of designation."),
        { field: "account", article: lofGuide2019(8) },
      );
    if (!unit) throw required("targetSubAccount");
    const orgId = this.known.unitOwners.get(`SZ${unit}`);
    if (orgId === undefined)
      throw new Refusal("UNKNOWN_TRADING_UNIT", t(`没有托管单元 ${unit}。`, `There is no custody unit ${unit}.`), {
        field: "targetSubAccount",
      });
    this.known.directory.acting(orgId, "targetSubAccount");
    return (
      this.known.places.get(own.number)?.find(({ subAccount }) => subAccount === unit) ??
      this.open({ ...own, orgId, subAccount: unit })
    );
  }

  private collateralOf(own: Account): Account | undefined {
    return this.known.places
      .get(collateralNumber(own.number))
      ?.find(({ orgId, subAccount }) => orgId === own.orgId && subAccount === own.subAccount);
  }

  private open(like: Account): Account {
    const account = { ...like, id: this.known.nextId(), openedOn: this.ctx.today };
    this.opened.push(account);
    this.known.places.set(account.number, [...(this.known.places.get(account.number) ?? []), account]);
    return account;
  }
}
