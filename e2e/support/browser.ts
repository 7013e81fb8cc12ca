import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

const executablePath =
  process.env.CHROMIUM_PATH ??
  process.env.PATH.split(delimiter)
    .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)))
    .find(existsSync);

/** Under CI a missing browser is a failure. */
export const hasBrowser = !!executablePath || !!process.env.CI;
if (!hasBrowser)
  console.warn('No chromium on PATH or in CHROMIUM_PATH. SKIPPED: the tests that need a browser.');

export const launchBrowser = () =>
  chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic', '--disable-sync'] });
