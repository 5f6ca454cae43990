import { type Answer, directAnswers, type FileDay } from "./answers";
import { FILE_TYPES } from "./codes";
import { orderAnswers } from "./order-answers";
import { registrarAnswers } from "./registrar-answers";
import { transferAnswers } from "./transfer-answers";

/** File 04. */
export async function transactionAnswers(day: FileDay): Promise<Answer[]> {
  const toOrders = await orderAnswers(day);
  const toTransfers = await transferAnswers(day);
  const toOtherRecords = await directAnswers(day, FILE_TYPES.transactionApplications);
  const unasked = await registrarAnswers(day);
  return [...toOrders, ...toTransfers, ...toOtherRecords, ...unasked];
}
