// The tests that need no Linux: no /proc, namespace, server or POSIX shell. The workflows run them on macOS and Windows.
import { defineConfig } from 'vitest/config';
import usual from '../../vitest.config.js';

export default defineConfig({
  define: usual.define,
  test: {
    include: [
      'libs/{crypto,protocol,trust}/test/*.test.ts',
      'libs/envfile/test/{foreign,reading}.test.ts',
      'libs/client/test/{facts,foreign-answers,project-files,proxy-settings,refusal-vectors,reply-reader}.test.ts',
      'libs/process/test/windows.test.ts',
      'libs/files/test/merge.test.ts',
      'libs/blind/test/{blind-ways,scrubber}.test.ts',
      'libs/runner/test/{case-twins,run-flags,shaping}.test.ts',
      'libs/importers/test/{import-exports,import-syntaxes}.test.ts',
      'libs/scan/test/scan.test.ts',
      ...(process.platform === 'win32' ? ['e2e/platforms/windows-starting.platform.ts'] : []),
    ],
    testTimeout: 120_000,
  },
});
