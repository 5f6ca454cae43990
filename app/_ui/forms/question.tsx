"use client";
import { Button, Form } from "antd";
import { type ReactElement, type ReactNode, useState } from "react";
import { refusalOf, typedInto } from "@/app/_ui/api/client";
import type { Input, Output, QueryPath } from "@/app/_ui/api/procedures";
import { useSay } from "@/app/_ui/shell/locale";
import { Loaded, Panel } from "@/app/_ui/shell/page-frame";
import { usePortal, useRead } from "@/app/_ui/shell/portal";
import type { Field } from "@/lib/fields";
import { FieldsForm } from "./fields-form";
import { startingValues, toInput, type Values } from "./form-values";
import { RefusalAlert } from "./refusal-alert";

type QuestionProps<P extends QueryPath> = {
  path: P;
  button: string;
  note: string;
  /** Answers with the form as it starts, before anything is asked. */
  startsAnswered?: boolean;
  children: (answer: Output<P>, input: Input<P>) => ReactNode;
};

function DescribedQuestion<P extends QueryPath>({
  path,
  button,
  note,
  startsAnswered,
  children,
  title,
  fields,
}: QuestionProps<P> & { title: string; fields: Field[] }): ReactElement {
  const [form] = Form.useForm<Values>();
  const [start] = useState(() => startingValues(fields));
  const [asked, setAsked] = useState<{ input: Input<P>; at: number } | undefined>(() =>
    startsAnswered ? { input: typedInto(path, {}), at: Date.now() } : undefined,
  );
  const answer = useRead(path, asked?.input, { once: true, instance: asked?.at });
  const ask = (): void =>
    setAsked({ input: typedInto(path, toInput(fields, form.getFieldsValue(true))), at: Date.now() });
  const refusal = answer.error ? refusalOf(answer.error) : undefined;
  return (
    <>
      <Panel title={title}>
        <div className="question">
          <FieldsForm form={form} fields={fields} initial={start} refusal={refusal} onSubmit={ask} />
        </div>
        <div className="row">
          <Button type="primary" loading={answer.isFetching} onClick={ask}>
            {button}
          </Button>
          <span className="muted">{note}</span>
        </div>
      </Panel>
      {asked &&
        (refusal ? (
          <RefusalAlert refusal={refusal} fields={fields} />
        ) : (
          <Loaded query={answer}>{(data) => children(data, asked.input)}</Loaded>
        ))}
    </>
  );
}

/** A form that books nothing, and is answered when it is asked: the answer takes too much work to follow the typing. */
export function Question<P extends QueryPath>(props: QuestionProps<P>): ReactNode {
  const say = useSay();
  return (
    <Loaded query={useRead("common.form", { path: usePortal().fullPath(props.path) }, { once: true })}>
      {({ title, fields }) => <DescribedQuestion {...props} title={say(title)} fields={fields} />}
    </Loaded>
  );
}
