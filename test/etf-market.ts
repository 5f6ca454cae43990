import { q1, z1 } from "./base-market";
import { Market, openMarket } from "./market";

/** One ETF of each type. */
export const ETFS = {
  single_stock: "159801",
  single_bond: "159802",
  cross_stock: "159803",
  cross_bond: "159804",
  cross_border: "159805",
  gold: "159806",
  money: "159807",
};

/** Q's Shenzhen account. */
export const qz = "0300000001";

export const component = (code, quantity, flag = "0", more = {}) => ({ code, quantity, flag, ...more });
export const cashComponent = (amount, code = "159900") => ({
  code,
  flag: "2",
  creationCash: amount,
  redemptionCash: amount,
});

/** The exchange's file for 2026-09-29, of a unit that is worth 1,000.00 and is dealt in cash. */
export const pcfXml = (fund, creationCash) => `<?xml version="1.0" encoding="UTF-8"?>
<PCFFile xmlns="http://ts.szse.cn/Fund"><SecurityID>${fund}</SecurityID><CreationRedemptionUnit>1000</CreationRedemptionUnit>
<TotalRecordNum>1</TotalRecordNum><TradingDay>20260929</TradingDay><PreTradingDay>20260928</PreTradingDay>
<NAVperCU>1000.00</NAVperCU><NAV>1.0000</NAV><Components><Component><UnderlyingSecurityID>159900</UnderlyingSecurityID>
<SubstituteFlag>2</SubstituteFlag><CreationCashSubstitute>${creationCash}</CreationCashSubstitute>
<RedemptionCashSubstitute>1000</RedemptionCashSubstitute></Component></Components></PCFFile>`;

/** The base market with two Shenzhen stocks. M manages its ETFs, and C keeps them. */
export class EtfMarket extends Market {
  async cosigned(login, form, data, cosigner = "c") {
    const { id } = await this.apply(login, form, data);
    await this.call(cosigner, "common.applications.cosign", { id });
    return this.operator("applications.approve", { id });
  }

  async papers(login, ...names) {
    const paper = await this.file(login, "paper");
    return Object.fromEntries(names.map((name) => [name, paper]));
  }

  async addStocks() {
    await this.operator("securities.submit", {
      rows: ["000001", "000002"].map((code) => ({ market: "SZ", code, name: `示例${code}`, product: "stock" })),
    });
  }

  async addEtf(kind, more = {}) {
    const data = {
      code: ETFS[kind],
      name: "示例指数基金",
      shortName: "示例指数",
      kind,
      custodian: "C",
      registrationDay: "2025-01-06",
      ...more,
    };
    await this.cosigned("m", "etf.setup", data);
    return data.code;
  }

  admitToNetting(login = "a") {
    return this.approvedWith(login, "etf.netted_creation", {}, ["applicationLetter"]);
  }

  /** Filed on 09-29, so open from 10-09, with A as its agent. */
  async openInKind(fund) {
    const effectiveFrom = "2026-10-09";
    await this.approvedWith("a", "etf.agent_admission", { effectiveFrom }, ["applicationLetter", "testReport"]);
    await this.approvedWith("m", "etf.open_dealing", { fund, effectiveFrom, rows: [{ participant: "A" }] }, [
      "applicationLetter",
      "testReport",
      "parameterNotice",
      "establishmentLetter",
    ]);
  }

  /** Q's filing for its two accounts at C. */
  async specificInvestorFiling(fund) {
    for (const [market, unit] of [
      ["SZ", "300009"],
      ["SH", "10009"],
    ])
      await this.operator("tradingUnits.set", { market, unit, organisation: "C" });
    await this.operator("accounts.enter", {
      account: qz,
      holderName: "客户4",
      idNumber: "DEMO-4",
      keeper: "C",
      investor: "Q",
    });
    return {
      fund,
      effectiveFrom: "2026-10-09",
      holderName: "客户4",
      idNumber: "DEMO-4",
      custodian: "C",
      account: qz,
      subAccount: "300009",
      shanghaiAccount: q1,
      shanghaiUnit: "10009",
      contactName: "结算岗",
      telephone: "021-00000000",
      ...(await this.papers("q", "directAgreement", "businessLicence", "authorisation", "contactIdentity")),
    };
  }

  async fileSpecificInvestor(fund) {
    return this.cosigned("q", "etf.specific_investor", await this.specificInvestorFiling(fund));
  }

  /** A unit is 1,000 shares, worth 1,000.00. */
  async pcf(fund, components = undefined, more = {}) {
    return this.manager("etfs.sendPcf", {
      fund,
      tradeDate: await this.today(),
      previousDay: "2026-09-28",
      creationUnit: "1000",
      nav: "1",
      navPerUnit: "1000",
      components,
      ...more,
    });
  }

  async etfOrder(type, fund, shares = "1000", more = {}, login = "a") {
    return (
      await this.call(login, `${login === "m" ? "manager" : "broker"}.etfOrders.enter`, {
        type,
        fund,
        account: z1,
        shares,
        ...more,
      })
    ).orderNos[0];
  }

  async etfStatus(...orderNos) {
    const rows = await this.rows("operator", "operator.etfOrders.list");
    return orderNos.map((orderNo) => rows.find((row) => row.orderNo === orderNo).status);
  }

  async close(security, closingPrice, date = undefined) {
    return this.operator("closingPrices.enter", {
      date: date ?? (await this.today()),
      market: security[0] === "6" ? "SH" : "SZ",
      security,
      closingPrice,
    });
  }

  async quotas(fund, creationQuota, redemptionQuota = creationQuota) {
    await this.call("c", "custodian.etfs.reportCashAssets", { fund, cashAssets: "1000000" });
    await this.manager("etfs.setQuotas", { fund, creationQuota, redemptionQuota });
    await this.operator("etfs.confirmQuotas", { fund, creationQuota, redemptionQuota });
  }

  matchGold(fund, more = {}) {
    return this.manager("goldAccounts.enter", {
      fund,
      account: z1,
      holderName: "客户1",
      idNumber: "DEMO-1",
      goldAccount: "G1",
      ...more,
    });
  }

  /** A balance of one of the depository's own accounts: cash, or a security. */
  async depository(number, code = null) {
    const asset = code ? `(select id from securities where code = '${code}')` : 0;
    const [row] = await this.sql(
      `select balance from balances join accounts a on a.id = account_id where a.number = 'DEPOSITORY-${number}' and asset_id = ${asset}`,
    );
    return row?.balance ?? "0.00";
  }
}

/** The first ETF's securities accounts. */
export const FUND_SZ = "0899000001";
export const FUND_SH = "B890000001";

export async function openEtfMarket(kind = undefined) {
  const m = new EtfMarket((await openMarket()).db);
  await m.addStocks();
  return { m, fund: kind && (await m.addEtf(kind)) };
}
