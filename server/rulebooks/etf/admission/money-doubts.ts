import type { Doubt } from "@/lib/effect";
import { type Text, t } from "@/lib/text";
import { yearOf } from "@/server/engine/dates";
import type { DayContext } from "@/server/platform/context/context";
import { above, below, medianOf } from "@/server/platform/validation/doubts/figures";

/** China's first money funds began in December of this year. */
const FIRST_MONEY_FUND_YEAR = 2003;

export const doubtOfExperience = ({ today }: DayContext, years: number): Doubt | undefined =>
  above({
    field: "experienceYears",
    figure: { name: t("货币基金管理年限", "The years of running money funds"), value: String(years) },
    comparedWith: {
      name: t("境内货币基金问世以来的年数", "the number since China's first one"),
      value: String(yearOf(today) - FIRST_MONEY_FUND_YEAR),
    },
  });

export type Criterion = { name: Text; fullMarks: number };

/**
 * Members differ, but seldom by half of a criterion's full marks: 3 beside the others' 28 has more likely lost a digit.
 * A zero that a whole panel shares is more likely a column left unfilled.
 */
export function doubtScores({ effect }: DayContext, field: string, criterion: Criterion, scores: number[]): void {
  const { name, fullMarks } = criterion;
  const median = Number(medianOf(scores.map(String)));
  scores.forEach((score, index) => {
    const figure = { name: t(`“${name.zh}”的评分`, `The score for "${name.en}"`), value: String(score) };
    if (Math.abs(score - median) * 2 > fullMarks) {
      const comparedWith = { name: t("专家小组的中位数", "the panel's median"), value: String(median) };
      effect.doubt(above({ field, figure, comparedWith }) ?? below({ field, figure, comparedWith }), index + 1);
    } else if (score === 0) {
      const comparedWith = { name: t("满分", "the full mark"), value: String(fullMarks) };
      effect.doubt(below({ field, figure, comparedWith }), index + 1);
    }
  });
}
