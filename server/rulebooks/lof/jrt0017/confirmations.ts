import { type Answer, directAnswers, type FileDay } from "./answers";
import { FILE_TYPES } from "./codes";
import { orderAnswers } from "./order-answers";
import { registrarAnswers } from "./registrar-answers";
import { transferAnswers } from "./transfer-answers";

/** File 04. */
export async function* transactionAnswers(day: FileDay): AsyncGenerator<Answer[]> {
  yield* orderAnswers(day);
  yield await transferAnswers(day);
  yield* directAnswers(day, FILE_TYPES.transactionApplications);
  yield await registrarAnswers(day);
}
