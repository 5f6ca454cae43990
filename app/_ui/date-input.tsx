"use client";
import { DatePicker } from "antd";
import dayjs, { type Dayjs } from "dayjs";
import type { ReactElement } from "react";
import { useSay } from "./locale";
import { usePortal } from "./portal";

const DAY = "YYYY-MM-DD";
const AS_TYPED = [DAY, "YYYYMMDD", "YYYY/M/D"];

const asDay = (text: string | undefined): Dayjs | null => (text && dayjs(text).isValid() ? dayjs(text) : null);

export type Controlled<T> = {
  id?: string;
  value?: T;
  onChange?: (value: T | undefined) => void;
  disabled?: boolean;
  placeholder?: string;
};

/** It opens on the business date, which in a sandbox is not the browser's. */
export function DateInput({ value, onChange, ...rest }: Controlled<string>): ReactElement {
  const { today } = usePortal();
  return (
    <DatePicker
      placeholder={DAY}
      {...rest}
      format={AS_TYPED}
      showNow={false}
      defaultPickerValue={asDay(value) ?? dayjs(today)}
      style={{ width: "100%" }}
      value={asDay(value)}
      onChange={(day: Dayjs | null) => onChange?.(day?.format(DAY))}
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
  const [say, today] = [useSay(), dayjs(usePortal().today)];
  return (
    <DatePicker.RangePicker
      allowEmpty
      format={AS_TYPED}
      placeholder={[label, say("至", "to")]}
      defaultPickerValue={[today, today]}
      presets={[
        { label: say("今日", "Today"), value: [today, today] },
        { label: say("本月", "This month"), value: [today.startOf("month"), today.endOf("month")] },
      ]}
      style={{ width: 256 }}
      value={[asDay(from), asDay(to)]}
      onChange={(days) => onChange({ from: days?.[0]?.format(DAY), to: days?.[1]?.format(DAY) })}
    />
  );
}
