import { etfGuide } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import { Refusal } from "@/lib/refusal";
import {
  type AgencyDirection,
  type AgencyKind,
  agencyDirections,
  agencyKinds,
  type EtfMethod,
  type EtfOrderType,
  type EtfType,
  etfOrderTypes,
  etfTypes,
} from "@/lib/rulebooks/etf/choices";
import { joinTexts, t } from "@/lib/text";
import type { Etf } from "@/server/rulebooks/etf/funds/funds";
import type { EtfOrder } from "@/server/rulebooks/etf/orders/orders";

export const agencyArticle = etfGuide("4.4.8");

/** §4.4.8.2: collections first, then payments, each kind in this order. */
export const AGENCY_ORDER: Record<AgencyDirection, AgencyKind[]> = {
  collect: ["SGXZ", "EFXC", "EFTB"],
  pay: ["EFSY", "SHXZ", "EFXC", "EFTB"],
};

/** Both sides' substitution is in the day's net, so only what is known later goes by agency. */
const NETTED: AgencyKind[] = ["EFXC", "EFTB"];

/** A creation pays for its shares as it gets them, and a redemption is paid later. */
const IN_CASH: AgencyKind[] = ["SHXZ", "EFXC", "EFTB"];

/** §4.4.8.1: the kinds that each type of fund may send, by the way in which it deals. */
const AGENCY_KINDS: Record<EtfType, Partial<Record<EtfMethod, AgencyKind[]>>> = {
  single_stock: { in_kind: NETTED },
  single_bond: { in_kind: NETTED, cash: IN_CASH },
  cross_stock: { in_kind: ["SGXZ", "SHXZ", "EFXC", "EFTB"], cash: IN_CASH },
  cross_bond: { cash: IN_CASH },
  cross_border: { cash: IN_CASH },
  gold: { in_kind: [], cash: IN_CASH },
  money: { cash: ["EFSY"] },
};

const SUBSTITUTION_OF: Partial<Record<AgencyKind, EtfOrderType>> = { SGXZ: "creation", SHXZ: "redemption" };

const blameKind = { field: "kind", article: etfGuide("4.4.8.1") };

export function requireDirection(kind: AgencyKind, direction: AgencyDirection): void {
  if (AGENCY_ORDER[direction].includes(kind)) return;
  throw new Refusal(
    "CONTRADICTORY",
    t(
      `${agencyKinds[kind].zh}不能${agencyDirections[direction].zh}。`,
      `"${agencyKinds[kind].en}" is not something to ${direction}.`,
    ),
    { field: "direction", article: agencyArticle },
  );
}

export function requireKindOfFund(kind: AgencyKind, { code, type }: Etf): void {
  const allowed = distinct(Object.values(AGENCY_KINDS[type]).flat());
  if (allowed.includes(kind)) return;
  const name = agencyKinds[kind];
  const others = joinTexts(allowed.map((other) => agencyKinds[other]));
  throw new Refusal(
    "WRONG_PRODUCT",
    t(
      `${code} 是${etfTypes[type].zh}，其${name.zh}不通过代收代付办理。可以发送：${others.zh}。`,
      `${code} is a ${etfTypes[type].en.toLowerCase()} ETF, so "${name.en}" does not go by agency. It may send: ${others.en}.`,
    ),
    blameKind,
  );
}

export function requireKindOfOrder(kind: AgencyKind, etf: Etf, { orderNo, type, method }: EtfOrder): void {
  const name = agencyKinds[kind];
  if ((SUBSTITUTION_OF[kind] ?? type) !== type) {
    throw new Refusal(
      "CONTRADICTORY",
      t(
        `${orderNo} 是${etfOrderTypes[type].zh}，没有${name.zh}。`,
        `${orderNo} is a ${type}, and has no "${name.en}".`,
      ),
      blameKind,
    );
  }
  if (AGENCY_KINDS[etf.type][method]?.includes(kind)) return;
  const way = method === "cash" ? t("全额现金", "in cash") : t("实物", "in kind");
  throw new Refusal(
    "WRONG_PRODUCT",
    t(
      `${orderNo} 以${way.zh}方式申赎，其${name.zh}不通过代收代付办理。`,
      `${orderNo} was dealt ${way.en}, so its "${name.en}" does not go by agency.`,
    ),
    blameKind,
  );
}
