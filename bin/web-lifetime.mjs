// Loaded into the web process.
import { subscribe } from "node:diagnostics_channel";

// It must not keep the port after the launcher is killed.
process.on("disconnect", () => process.exit());

/** @typedef {{ socket: import("node:net").Socket }} Message */

/** Next waits for every connection before it exits, and a browser keeps some open that carry no request. */
const idle = /** @type {Set<Message["socket"]>} */ (new Set());

subscribe("net.server.socket", (message) => {
  const { socket } = /** @type {Message} */ (message);
  idle.add(socket.once("close", () => idle.delete(socket)));
});
subscribe("http.server.request.start", (message) => idle.delete(/** @type {Message} */ (message).socket));
subscribe("http.server.response.finish", (message) => {
  const { socket } = /** @type {Message} */ (message);
  if (!socket.destroyed) idle.add(socket);
});

for (const signal of ["SIGINT", "SIGTERM"]) {
  process.once(signal, () =>
    setInterval(() => {
      for (const socket of idle) socket.destroySoon();
    }, 50).unref(),
  );
}
