"use client";
import { Button, Form, type FormInstance } from "antd";
import { type ReactElement, useEffect, useId } from "react";
import { useSay } from "@/app/_ui/shell/locale";
import type { Field } from "@/lib/fields";
import type { RefusalDetail } from "@/lib/refusal";
import { FieldInput } from "./field-input";
import { blankValues, isShown, type Values } from "./form-values";

type Errors = Record<string, string | undefined>;

const errorProps = (error: string | undefined): { validateStatus?: "error"; help?: string } =>
  error ? { validateStatus: "error", help: error } : {};

function RowsField({ field, errors }: { field: Field & { type: "rows" }; errors: Errors }): ReactElement {
  const say = useSay();
  return (
    <fieldset className="field-rows wide">
      <legend>
        {say(field.label)} {field.hint && <span className="muted">{say(field.hint)}</span>}
      </legend>
      <Form.List name={field.name}>
        {(rows, { add, remove }) => (
          <>
            {rows.map(({ key, name }) => (
              <div className="field-row" key={key}>
                {field.fields.map((inner) => (
                  <Form.Item
                    key={inner.name}
                    name={[name, inner.name]}
                    label={say(inner.label)}
                    tooltip={inner.hint && say(inner.hint)}
                    required={!inner.optional}
                    {...errorProps(errors[`${field.name}.${name}.${inner.name}`])}
                  >
                    <FieldInput field={inner} compact />
                  </Form.Item>
                ))}
                <Button type="link" style={{ marginTop: 24 }} onClick={() => remove(name)}>
                  {say("删除", "Remove")}
                </Button>
              </div>
            ))}
            <Button size="small" type="dashed" onClick={() => add(blankValues(field.fields))}>
              {say("添加一行", "Add a row")}
            </Button>
          </>
        )}
      </Form.List>
      {errors[field.name] && <div className="bad">{errors[field.name]}</div>}
    </fieldset>
  );
}

/** A refusal that lists no problems is itself the problem. */
function problemsOf(refusal: RefusalDetail | undefined): Pick<RefusalDetail, "field" | "message">[] {
  if (!refusal) return [];
  return refusal.problems.length > 0 ? refusal.problems : [refusal];
}

type FormProps = {
  form: FormInstance<Values>;
  fields: Field[];
  initial: Values;
  /** Fields that say which record is meant, and cannot be changed. */
  locked?: string[];
  refusal?: RefusalDetail;
  onSubmit: () => void;
};

export const useFormValues = (form: FormInstance<Values>, initial: Values): Values =>
  Form.useWatch([], { form, preserve: true }) ?? initial;

/** Draws any described fields. The server judges them, and its objections appear under the fields that they name. */
export function FieldsForm({ form, fields, initial, locked = [], refusal, onSubmit }: FormProps): ReactElement {
  const say = useSay();
  const name = useId();
  const values = useFormValues(form, initial);
  const problems = problemsOf(refusal);
  const errors: Errors = Object.fromEntries(problems.map(({ field, message }) => [field, say(message)]));
  const firstWrong = problems[0]?.field?.split(".")[0];
  useEffect(() => {
    if (refusal && firstWrong) form.scrollToField(firstWrong, { block: "center" });
  }, [form, refusal, firstWrong]);

  return (
    <Form
      form={form}
      name={name}
      layout="vertical"
      initialValues={initial}
      onFinish={onSubmit}
      className={fields.length > 3 ? "field-grid" : undefined}
    >
      {fields
        .filter((field) => isShown(field, values))
        .map((field) =>
          field.type === "rows" ? (
            <RowsField key={field.name} field={field} errors={errors} />
          ) : (
            <Form.Item
              key={field.name}
              name={field.name}
              label={field.type === "flag" ? undefined : say(field.label)}
              required={!field.optional}
              extra={field.hint && say(field.hint)}
              className={["flag", "longText", "choices"].includes(field.type) ? "wide" : undefined}
              {...errorProps(errors[field.name])}
            >
              <FieldInput field={field} disabled={locked.includes(field.name)} />
            </Form.Item>
          ),
        )}
      <button type="submit" hidden />
    </Form>
  );
}
