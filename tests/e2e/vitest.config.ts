import { defineConfig } from "vitest/config";

// The time limits only catch a hang: they leave room for a debug build on a busy machine.
export default defineConfig({
  test: {
    maxWorkers: 1,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { requireAssertions: true, poll: { timeout: 30_000 } },
  },
});
