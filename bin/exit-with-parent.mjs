// Loaded into the web process, so that it does not keep the port after the launcher is killed.
process.on("disconnect", () => process.exit());
