import { z1 } from "./base-market";
import { EtfMarket, FUND_SZ, openEtfMarket } from "./etf-market";
export const CODE = "159890";
const contact = { contactName: "结算岗", telephone: "0755-00000000" };
const PAPERS = {
  dcom: ["offeringApproval"],
  cash_accounts: ["custodyAgreement", "authorisation"],
  securities_accounts: ["accountForm", "offeringApproval"],
  contact: ["contactIdentity"],
  basket_deposit: ["offeringApproval", "businessLicence", "representativeProof", "sealAuthorisation"],
  papers: [
    "offeringApproval",
    "prospectus",
    "fundContract",
    "serviceAgreement",
    "businessLicence",
    "representativeProof",
  ],
  registration: ["verificationReport"],
  offering_failure: ["announcement"],
};
const USUAL = {
  dcom: { ...contact, dcomUser: "M1" },
  cash_accounts: contact,
  securities_accounts: contact,
  cash_transfer: { ...contact, account: `B001${CODE}` },
  contact: {
    ...contact,
    idNumber: "DEMO-9",
    mobile: "100-0000-0000",
    address: "示例路",
    postcode: "518000",
    email: "m@example.com",
  },
  account_filing: { account: FUND_SZ, subAccount: "300009" },
  basket_transfer: { establishedOn: "2026-10-14" },
  last_day_ratio: { ratio: "1" },
  offering_failure: { reason: "未达成立条件" },
};
export const DEPOSIT = "0898000001";

/** M's ETF is on offer on 10-08 and 10-09 (L), so L+1 to L+4 are 10-12 to 10-15. */
export class OfferingMarket extends EtfMarket {
  async offer(kind, more = {}) {
    const data = {
      code: CODE,
      name: "示例新基金",
      shortName: "示例新",
      kind,
      custodian: "C",
      offeringStart: "2026-10-08",
      offeringEnd: "2026-10-09",
      interestRate: "0.036",
      ...more,
    };
    return this.cosigned("m", "etf.offering", { ...data, ...(await this.papers("m", "offeringApproval")) });
  }

  /** Files a step and has it approved. A value with a line break, or bytes, is a file. */
  async step(key, given = {}) {
    const login = key.endsWith("_accounts") ? "c" : "m";
    const data = { fund: CODE, ...USUAL[key], ...given };
    for (const [name, value] of Object.entries(data))
      if (value instanceof Uint8Array || /\n/.test(value)) data[name] = await this.file(login, value);
    return key === "cash_transfer"
      ? this.cosigned("m", `etf.${key}`, data)
      : this.approvedWith(login, `etf.${key}`, data, PAPERS[key] ?? []);
  }

  async steps(...keys) {
    for (const key of keys)
      await (key.startsWith("confirm ")
        ? this.manager("etfOfferings.confirm", { fund: CODE, step: key.slice(8) })
        : this.step(key));
  }

  subscribe(shares, account = z1, login = "a") {
    return this.call(login, "broker.etfOfferings.enter", { fund: CODE, account, shares });
  }

  async subscriptions(...columns) {
    return (await this.rows("m", "manager.etfOfferings.subscriptions"))
      .sort((a, b) => a.orderNo.localeCompare(b.orderNo))
      .map((row) => columns.map((name) => row[name]));
  }

  async appendix(key) {
    const response = await this.download("m", `manager.etfOfferings.${key}`, {
      format: "dbf",
      input: JSON.stringify({ filters: { fund: CODE } }),
    });
    return {
      name: /filename="(.*?)"/.exec(response.headers.get("content-disposition"))[1],
      bytes: Buffer.from(await response.arrayBuffer()),
    };
  }

  async tasks(login, role) {
    return (await this.call(login, `${role}.today`)).tasks.map(({ message, deadline }) => `${message.en} ${deadline}`);
  }

  async admitMoneyEtf(totals = [80, 80, 80, 80, 80], more = {}) {
    const papers = [
      "plan",
      "feasibility",
      "risks",
      "protection",
      "contingency",
      "custodyAgreement",
      "experience",
      "readiness",
      "prospectus",
      "fundContract",
      "contacts",
    ];
    await this.approvedWith(
      "m",
      "etf.money_admission",
      { code: CODE, name: "示例货币", experienceYears: 3, isDetailed: true, isReady: true, willSign: true, ...more },
      papers,
    );
    const [{ id }] = await this.rows("operator", "operator.etfOfferings.admissions");
    await this.operator("etfOfferings.recordPanel", {
      id,
      rows: totals.map((total) => ({ feasibility: 20, law: 30, risk: total - 60, technology: 10 })),
    });
    return id;
  }
}

export async function openOfferingMarket(kind = undefined, more = {}) {
  const m = new OfferingMarket((await openEtfMarket()).m.db);
  await m.operator("tradingUnits.set", { market: "SZ", unit: "300009", organisation: "C" });
  if (kind) await m.offer(kind, more);
  return m;
}
