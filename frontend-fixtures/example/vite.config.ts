import { defineConfig } from "vite";

// The example imports the package by name, as an application would; tsconfig.json maps that to src/.
export default defineConfig({ resolve: { tsconfigPaths: true } });
