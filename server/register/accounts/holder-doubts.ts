import type { Doubt } from "@/lib/effect";
import { masked } from "@/lib/masking";
import { t } from "@/lib/text";
import { doubtOf } from "@/server/platform/validation/doubts/doubt";
import { doubtOfIdentity } from "@/server/platform/validation/doubts/identity";
import type { Account } from "./accounts";

type Holder = { holderName: string; idNumber: string };

const LOOKS_LIKE_AN_IDENTITY_NUMBER = /^\d{8}[0-9A-Z]{7,10}$/i;

/** If a file has its name and identity columns swapped, the name is an identity number, and must be masked like one. */
export const nameToShow = (holderName: string): string =>
  LOOKS_LIKE_AN_IDENTITY_NUMBER.test(holderName) ? masked(holderName) : holderName;

export function doubtOfHolder({ holderName, idNumber }: Holder): Doubt | undefined {
  if (!LOOKS_LIKE_AN_IDENTITY_NUMBER.test(holderName)) return doubtOfIdentity(idNumber, "idNumber");
  const figure = { name: t("持有人名称", "The holder's name"), value: masked(holderName) };
  const comparedWith = { name: t("证件号码", "the identity number"), value: masked(idNumber) };
  const difference = t("名称像是证件号码，两栏可能填反了", "the name looks like a number, so the two may be swapped");
  return doubtOf("INCONSISTENT", { field: "holderName", figure, comparedWith }, difference);
}

/** A holder may change its name or its identity number. Changing both gives the account to someone else. */
export function anotherHolder(before: Account, { holderName, idNumber }: Holder): Doubt | undefined {
  if (before.name === holderName || before.idNumber === idNumber) return undefined;
  const figure = { name: t("新的持有人", "The new holder"), value: `${nameToShow(holderName)} ${masked(idNumber)}` };
  const comparedWith = {
    name: t("已登记的持有人", "the registered holder"),
    value: `${before.name} ${masked(before.idNumber ?? "")}`,
  };
  const difference = t(
    "名称和证件号码都不同，可能选错了账户",
    "both the name and the identity number differ, so this may be the wrong account",
  );
  return doubtOf("INCONSISTENT", { field: "account", figure, comparedWith }, difference);
}
