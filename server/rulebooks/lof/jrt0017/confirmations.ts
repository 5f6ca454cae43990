import { type Answer, directAnswers, type FileDay } from "./answers";
import { orderAnswers } from "./order-answers";
import { registrarAnswers } from "./registrar-answers";
import { transferAnswers } from "./transfer-answers";

export const transactionAnswers = async (day: FileDay): Promise<Answer[]> => [
  ...(await orderAnswers(day)),
  ...(await transferAnswers(day)),
  ...(await directAnswers(day, "03")),
  ...(await registrarAnswers(day)),
];
