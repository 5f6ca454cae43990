"use client";
import { Button, Calendar, Input, type InputProps, Popover } from "antd";
import dayjs from "dayjs";
import { type ReactElement, useState } from "react";
import { useSay } from "@/app/_ui/shell/locale";
import { usePortal } from "@/app/_ui/shell/portal";
import { readDate } from "@/lib/typed-dates";

const DAY = "YYYY-MM-DD";

export type Controlled<T> = {
  id?: string;
  value?: T;
  onChange?: (value: T | undefined) => void;
  disabled?: boolean;
  placeholder?: string;
};

type Shortcut = { label: string; choose: () => void };

type CalendarProps = { typed: string; onPick: (date: string) => void; shortcuts?: Shortcut[] };

/** It opens on the business date, which in a sandbox is not the browser's. */
function CalendarButton({ typed, onPick, shortcuts = [] }: CalendarProps): ReactElement {
  const say = useSay();
  const { today } = usePortal();
  const [open, setOpen] = useState(false);
  const calendar = (
    <div style={{ width: 280 }}>
      <Calendar
        fullscreen={false}
        defaultValue={dayjs(readDate(typed) ?? today)}
        onSelect={(day, { source }) => {
          if (source !== "date") return;
          setOpen(false);
          onPick(day.format(DAY));
        }}
      />
      {shortcuts.map(({ label, choose }) => (
        <Button
          key={label}
          type="link"
          size="small"
          onClick={() => {
            setOpen(false);
            choose();
          }}
        >
          {label}
        </Button>
      ))}
    </div>
  );
  const icon = (
    <svg width="13" height="13" viewBox="0 0 14 14" fill="none" stroke="currentColor" aria-hidden="true">
      <path d="M1.5 2.5h11v10h-11zM1.5 5.5h11M4.5 1v3M9.5 1v3" />
    </svg>
  );
  return (
    // A click that reached the text box would move the focus there, and shut the calendar's own menus.
    <span role="none" onClick={(event) => event.stopPropagation()}>
      <Popover open={open} onOpenChange={setOpen} trigger="click" placement="bottom" content={calendar} destroyOnHidden>
        <Button
          type="text"
          size="small"
          tabIndex={-1}
          aria-label={say("日历", "Calendar")}
          icon={icon}
          style={{ height: 20, width: 20 }}
        />
      </Popover>
    </span>
  );
}

type DateInputProps = Controlled<string> &
  Pick<CalendarProps, "shortcuts"> &
  Pick<InputProps, "onBlur" | "onPressEnter" | "status" | "style" | "aria-label">;

/**
 * Its value is the text as it is typed, which `toInput` reads. antd's DatePicker is not used because it throws away
 * text that it cannot read, and an optional date is then taken to be empty.
 */
export function DateInput({ value = "", onChange, shortcuts, ...rest }: DateInputProps): ReactElement {
  return (
    <Input
      placeholder={DAY}
      {...rest}
      autoComplete="off"
      value={value}
      onChange={(event) => onChange?.(event.target.value)}
      suffix={
        !rest.disabled && <CalendarButton typed={value} onPick={(date) => onChange?.(date)} shortcuts={shortcuts} />
      }
    />
  );
}

/**
 * A date that takes effect with no Submit: at once if it can be read, and otherwise when the person leaves the box.
 * It is then passed on as typed, for the server to refuse.
 */
export function DateFilter({ value, onChange, ...rest }: DateInputProps): ReactElement {
  const [unfinished, setUnfinished] = useState<string>();
  function type(text = ""): void {
    const date = readDate(text);
    setUnfinished(text);
    if (date || text.trim() === "") onChange?.(date);
  }
  function finish(): void {
    if (unfinished?.trim() && !readDate(unfinished)) onChange?.(unfinished.trim());
    setUnfinished(undefined);
  }
  return (
    <DateInput
      {...rest}
      style={{ width: 138 }}
      status={value && !readDate(value) ? "error" : undefined}
      value={unfinished ?? value}
      onChange={type}
      onBlur={finish}
      onPressEnter={finish}
    />
  );
}

export type Period = { from?: string; to?: string };

export function DateRange({
  label,
  from,
  to,
  onChange,
}: Period & { label: string; onChange: (period: Period) => void }): ReactElement {
  const say = useSay();
  const { today } = usePortal();
  const month = { from: dayjs(today).startOf("month").format(DAY), to: dayjs(today).endOf("month").format(DAY) };
  const shortcuts = [
    { label: say("今日", "Today"), choose: () => onChange({ from: today, to: today }) },
    { label: say("本月", "This month"), choose: () => onChange(month) },
    { label: say("不限", "Any date"), choose: () => onChange({ from: undefined, to: undefined }) },
  ];
  return (
    <span className="unbroken">
      <DateFilter
        placeholder={label}
        value={from}
        shortcuts={shortcuts}
        onChange={(date) => onChange({ from: date, to })}
      />
      {" – "}
      <DateFilter
        placeholder={say("至", "to")}
        value={to}
        shortcuts={shortcuts}
        onChange={(date) => onChange({ from, to: date })}
      />
    </span>
  );
}
