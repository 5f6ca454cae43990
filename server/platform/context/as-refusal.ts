import { Refusal } from "@/lib/refusal";
import { t } from "@/lib/text";
import { logError } from "./log";

const FAULT_OF_OURS = new Refusal(
  "INTERNAL_ERROR",
  t(
    "系统出错，请稍后原样重试（不会重复入账）；如仍失败请联系运营方。",
    "Something went wrong on our side. Retrying the same request is safe. If it fails again, tell the operator.",
  ),
);

/** Only a refusal's words reach a user. Any other error's may hold SQL or another firm's data. */
export function asRefusal(error: unknown, where: string): Refusal {
  if (error instanceof Refusal) return error;
  logError(error, where);
  return FAULT_OF_OURS;
}
