/** The market that most tests start from, on Tuesday 2026-09-29 at 10:00. Each firm's administrator is its code in lower case. */

const operator = (call, input) => ({ as: "operator", call: `operator.${call}`, input });

const user = (organisation, login, level) =>
  operator("organisations.addUser", { organisation, login, name: login, level, password: "jiesuan-demo" });

const firm = (code, roles, ...kinds) => [
  operator("organisations.create", { code, name: `示例${code}`, roles }),
  user(code, code.toLowerCase(), "administrator"),
  ...kinds.map((kind) => operator("organisations.openAccount", { organisation: code, kind })),
];

const EXCHANGES = ["sh_reserve", "sz_reserve"];
const BLOCK = ["non_guaranteed", "securities_settlement"];

/** Securities accounts at A, B and the bank C; Shenzhen accounts at A and at B; open-fund accounts at A and at D. */
export const a1 = "A100000001";
export const a2 = "A100000002";
export const b1 = "A200000001";
export const q1 = "B300000001";
export const z1 = "0100000001";
export const z2 = "0200000001";
export const fa = "990000000001";
export const fd = "990000000002";
export const SH = "501888";
export const SZ = "169888";

export const terms = {
  purchaseFees: [
    { fromAmount: "0", rate: "0.012" },
    { fromAmount: "1000000", rate: "0.008" },
    { fromAmount: "5000000", fixedFee: "1000" },
  ],
  redemptionFees: [
    { fromDays: 0, rate: "0.015" },
    { fromDays: 7, rate: "0.005" },
    { fromDays: 365, rate: "0.0025" },
  ],
};

export const distributors = [
  { distributor: "A", channel: "both", discountFloor: "0.4" },
  { distributor: "D", channel: "off_exchange", discountFloor: "0.1" },
];

const fund = (data) => [
  {
    as: "m",
    call: "common.applications.submit",
    id: "setup",
    input: { form: "lof.setup", data: { name: "示例基金", shortName: "示例", listed: true, ...terms, ...data } },
  },
  operator("applications.approve", { id: { $ref: "setup.result.id" } }),
];

const account = (number, holder, keeper, investor = undefined) => ({
  account: number,
  holderName: `客户${holder}`,
  idNumber: `DEMO-${holder}`,
  keeper,
  investor,
});

export const baseMarket = {
  start: "2026-09-28 09:00",
  steps: [
    ...firm("A", ["broker", "distributor"], ...BLOCK, "non_guaranteed_own", "fund_reserve", ...EXCHANGES),
    ...firm("B", ["broker"], ...BLOCK, "fund_reserve", ...EXCHANGES),
    ...firm("C", ["custodian"], ...BLOCK, ...EXCHANGES),
    ...firm("D", ["distributor"], "fund_reserve"),
    ...firm("M", ["manager"]),
    ...firm("Q", ["investor"]),
    ...["maker", "checker", "viewer"].map((level) => user("A", `a.${level}`, level)),
    operator("tradingUnits.set", { market: "SH", unit: "10001", organisation: "A" }),
    operator("tradingUnits.set", { market: "SZ", unit: "300001", organisation: "A" }),
    operator("tradingUnits.set", { market: "SH", unit: "10002", organisation: "B" }),
    operator("tradingUnits.set", { market: "SZ", unit: "300002", organisation: "B" }),
    operator("fundParticipants.set", { organisation: "A", exchanges: ["SH", "SZ"], cashMode: "net" }),
    operator("fundParticipants.set", { organisation: "B", exchanges: ["SH"], cashMode: "net" }),
    operator("fundParticipants.set", { organisation: "D", cashMode: "gross" }),
    operator("fundParticipants.set", { organisation: "M", agreementSignedOn: "2020-01-06" }),
    operator("securities.create", { market: "SH", code: "600000", name: "示例股份", product: "stock" }),
    ...fund({ market: "SH", code: SH, distributors: [...distributors, { distributor: "B", channel: "on_exchange" }] }),
    ...fund({ market: "SZ", code: SZ, distributors }),
    operator("accounts.submit", {
      rows: [
        account(a1, 1, "A"),
        account(a2, 2, "A"),
        account(b1, 3, "B"),
        account(q1, 4, "C", "Q"),
        account(z1, 1, "A"),
        account(z2, 3, "B"),
        account(fa, 1, "A"),
        account(fd, 2, "D"),
      ],
    }),
    { at: "2026-09-29 10:00" },
  ],
};
