"use client";
import { Button, Result } from "antd";
import type { ReactElement } from "react";
import { useSay } from "./_ui/shell/locale";

export default function NotFound(): ReactElement {
  const say = useSay();
  return (
    <Result
      status="warning"
      title={say("没有这个页面，或贵机构无权查看", "This page does not exist, or is not for your firm")}
      extra={<Button href="/">{say("回到今日", "Back to Today")}</Button>}
    />
  );
}
