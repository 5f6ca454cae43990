"use client";
import { Alert, Table } from "antd";
import type { ReactElement } from "react";
import { useSay } from "@/app/_ui/shell/locale";
import { ownValue } from "@/lib/collections";
import type { Field } from "@/lib/fields";
import type { ListedProblem, RefusalDetail } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import type { Text } from "@/lib/text";

type ProblemsProps = { problems: ListedProblem[]; fields: Field[]; heading?: string };

export function ProblemTable({ problems, fields, heading }: ProblemsProps): ReactElement {
  const say = useSay();
  const rows = problems.map(({ row, field, message, article }, index) => {
    const label = fields.find(({ name }) => name === field)?.label ?? ownValue<Text>(terms, field ?? "");
    return {
      key: index,
      row,
      column: label ? say(label) : field,
      message: say(message),
      article: article && say(article),
    };
  });
  return (
    <Table
      size="small"
      dataSource={rows}
      pagination={{ pageSize: 8, hideOnSinglePage: true, showSizeChanger: false }}
      columns={[
        { title: say("行", "Row"), dataIndex: "row", width: 56 },
        { title: say("列", "Column"), dataIndex: "column", width: 130 },
        {
          title: heading ?? say("问题", "Problem"),
          render: (_, { message, article }) => (
            <>
              {message}
              {article && <div className="muted">{article}</div>}
            </>
          ),
        },
      ]}
    />
  );
}

export function RefusalAlert({
  refusal,
  fields = [],
}: {
  refusal: RefusalDetail | undefined;
  fields?: Field[];
}): ReactElement | null {
  const say = useSay();
  if (!refusal) return null;
  const { code, message, article, problems } = refusal;
  return (
    <>
      <Alert
        type="error"
        title={
          <>
            {say(message)}
            <div className="muted">{[article && say(article), code].filter(Boolean).join(" · ")}</div>
          </>
        }
      />
      {code === "ROWS_REFUSED" && <ProblemTable problems={problems} fields={fields} />}
    </>
  );
}
