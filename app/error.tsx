"use client";
import { Button, Result } from "antd";
import type { ReactElement } from "react";
import { useSay } from "./_ui/shell/locale";

export default function Failure(): ReactElement {
  const say = useSay();
  return (
    <Result
      status="error"
      title={say("页面未能打开", "The page could not be shown")}
      subTitle={say(
        "已提交的业务不受影响。如重试仍失败，请联系运营方。",
        "What you have sent is safe. If it fails again, tell the operator.",
      )}
      extra={<Button onClick={() => window.location.reload()}>{say("重新加载", "Reload")}</Button>}
    />
  );
}
