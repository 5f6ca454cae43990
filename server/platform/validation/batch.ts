import { MAX_PROBLEMS_LISTED } from "@/lib/limits";
import { type Problem, Refusal } from "@/lib/refusal";
import { counted, t } from "@/lib/text";

export class RowsRefused extends Refusal {
  constructor(readonly problems: Problem[]) {
    super(
      "ROWS_REFUSED",
      t(
        `发现 ${problems.length} 处问题，整批均未入账。请全部改正后重新提交。`,
        `Found ${counted(problems.length, "problem")}, so none of the rows was booked. Correct them and send all the rows again.`,
      ),
      { problems: problems.slice(0, MAX_PROBLEMS_LISTED) },
    );
  }
}

/** Accepts every row or none. A refusal lists each bad row, so that one pass fixes a file. Rows are numbered from 1. */
export function checkRows<In, Out>(rows: readonly In[], accept: (row: In, rowNumber: number) => Out): Out[] {
  const accepted: Out[] = [];
  const problems: Problem[] = [];
  rows.forEach((row, index) => {
    try {
      accepted.push(accept(row, index + 1));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const { code, message, article, field } = error.detail;
      problems.push({ code, message, article, field, row: index + 1 });
    }
  });
  if (problems.length > 0) throw new RowsRefused(problems);
  return accepted;
}

/** Runs a batch verb for one row, and refuses in that row's own words. */
export async function singly<T>(batch: Promise<T>): Promise<T> {
  try {
    return await batch;
  } catch (error) {
    const problem = error instanceof RowsRefused ? error.problems[0] : undefined;
    throw problem
      ? new Refusal(problem.code, problem.message, { article: problem.article, field: problem.field })
      : error;
  }
}
