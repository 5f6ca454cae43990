import { applicationActions, applicationStatuses } from "@/lib/choices";
import { type Field, fieldText } from "@/lib/fields";
import { type Locale, t } from "@/lib/text";
import type { Download } from "@/server/files/output";
import { writePdf } from "@/server/files/write-pdf";
import { type DayContext, sandboxCaveat } from "@/server/platform/context/context";
import type { ApplicationDetail } from "./records";

/** The form as it was filled in, with everyone who has acted on it. */
export function printApplication(ctx: DayContext, application: ApplicationDetail, locale: Locale): Download {
  const { number, title, article, applicant, status, fields, data, fileNames, events, effect } = application;
  const linesOf = (field: Field, value: unknown): string[] => {
    if (field.type === "file") return [fileNames[String(value)] ?? ""];
    if (field.type !== "rows") return [fieldText(field, value, locale)];
    return (value as Record<string, unknown>[]).map((row) =>
      field.fields
        .filter(({ name }) => row[name] !== undefined)
        .map((inner) => `${inner.label[locale]} ${fieldText(inner, row[inner.name], locale)}`)
        .join("   "),
    );
  };
  const state = applicationStatuses[status];
  const heading = [
    t(`申请编号：${number}`, `Application no.: ${number}`),
    t(`申请机构：${applicant}`, `Applicant: ${applicant}`),
    t(`状态：${state.zh}`, `Status: ${state.en}`),
  ];
  return {
    fileName: `${title[locale]}_${number}.pdf`,
    contentType: "application/pdf",
    body: writePdf({
      title: title[locale],
      heading: heading.map((line) => line[locale]),
      columns: [t("项目", "Item"), t("内容", "Entry")].map((label) => ({ header: label[locale], kind: "text" })),
      rows: [
        ...fields
          .filter(({ name }) => data[name] !== undefined)
          .flatMap((field) => linesOf(field, data[field.name]).map((line) => [field.label[locale], line])),
        ...events.map(({ action, by, comment, at }) => [
          applicationActions[action][locale],
          [at, by, comment ?? ""].join("   "),
        ]),
      ],
      footing: [effect ?? [], article ?? [], sandboxCaveat(ctx)].flat().map((line) => line[locale]),
    }),
  };
}
