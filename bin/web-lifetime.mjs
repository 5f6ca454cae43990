// Loaded into the web process with `--import`, to make it exit when it should.
import { subscribe } from "node:diagnostics_channel";

// If the launcher is killed, the web process exits too, or it would keep the port.
process.on("disconnect", () => process.exit());

/** @typedef {{ socket: import("node:net").Socket }} Message */

/**
 * The connections that carry no request. Next waits for every connection to end before it exits, and a browser keeps
 * idle ones open, so they are closed here once a signal to stop has come.
 */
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
