"use client";
import { AutoComplete, Checkbox, Input, Radio, Select } from "antd";
import { type ReactElement, useDeferredValue, useState } from "react";
import { useSay } from "@/app/_ui/shell/locale";
import { useRead } from "@/app/_ui/shell/portal";
import type { Field } from "@/lib/fields";
import { amountInCapitals, withoutSeparators } from "@/lib/figures";
import type { PickSource } from "@/lib/rulebooks";
import { type Controlled, DateInput } from "./date-input";
import { FileInput } from "./file-input";

/** Finds a code by its name, and shows the name beside a code that was typed or pasted. */
function CodePicker({ source, value = "", ...rest }: Controlled<string> & { source: PickSource }): ReactElement {
  const search = useDeferredValue(value.trim().slice(0, 100)) || undefined;
  const [focused, setFocused] = useState(false);
  const { data = [] } = useRead(
    "common.options",
    { source, search },
    { keepPrevious: true, enabled: focused || Boolean(search) },
  );
  const chosen = data.find(({ code }) => code === value.trim().toUpperCase());
  const options = chosen ? [] : data.map(({ code, name }) => ({ value: code, label: `${code}  ${name}` }));
  return (
    <AutoComplete
      {...rest}
      value={value}
      options={options}
      onFocus={() => setFocused(true)}
      popupMatchSelectWidth={false}
      style={{ width: "100%" }}
    >
      <Input autoComplete="off" suffix={<span className="muted">{chosen?.name}</span>} />
    </AutoComplete>
  );
}

function MoneyInput({ value = "", onChange, ...rest }: Controlled<string>): ReactElement {
  return (
    <>
      <Input
        {...rest}
        inputMode="decimal"
        autoComplete="off"
        value={value}
        onChange={(event) => onChange?.(event.target.value)}
      />
      <div className="muted">{amountInCapitals(withoutSeparators(value))}</div>
    </>
  );
}

const FEW_CHOICES = 3;

type InputProps = Controlled<never> & { field: Field; compact?: boolean };

/** antd's form passes `id`, `value` and `onChange` down to whichever control this draws. */
export function FieldInput({ field, compact, ...control }: InputProps): ReactElement {
  const say = useSay();
  const events = control as Omit<InputProps, "field" | "onChange">;
  switch (field.type) {
    case "flag":
      return (
        <Checkbox
          {...events}
          checked={Boolean(control.value)}
          onChange={(event) => control.onChange?.(event.target.checked as never)}
        >
          {say(field.label)}
        </Checkbox>
      );
    case "choice":
    case "choices": {
      const options = Object.entries(field.choices).map(([value, text]) => ({ value, label: say(text) }));
      if (field.type === "choices") return <Checkbox.Group {...events} options={options} />;
      if (options.length > FEW_CHOICES || compact)
        return <Select {...events} options={options} allowClear={field.optional} popupMatchSelectWidth={false} />;
      return <Radio.Group {...events} aria-label={say(field.label)} options={options} />;
    }
    case "code":
      return field.pick ? <CodePicker {...events} source={field.pick} /> : <Input {...events} autoComplete="off" />;
    case "money":
      return compact ? <Input {...events} inputMode="decimal" /> : <MoneyInput {...events} />;
    case "date":
      return <DateInput {...events} />;
    case "time":
      return <Input {...events} placeholder="HH:MM" />;
    case "moment":
      return <Input {...events} placeholder="YYYY-MM-DD HH:MM" />;
    case "file":
      return <FileInput {...events} template={field.template} />;
    case "longText":
      return <Input.TextArea {...events} rows={3} />;
    case "password":
      return (
        <Input.Password {...events} autoComplete={field.name === "password" ? "new-password" : "current-password"} />
      );
    default:
      return <Input {...events} autoComplete="off" inputMode={field.type === "text" ? "text" : "decimal"} />;
  }
}
