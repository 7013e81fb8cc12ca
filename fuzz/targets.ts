import assert from 'node:assert/strict';
import { decodeJoinToken, decodePortableKey, decodeSetupToken } from '@sealpost/crypto';
import { decodeText, readEnvFile, writeFormat } from '@sealpost/envfile';
import { followAsMember } from '@sealpost/trust';
import { parse } from 'dotenv';
import { IMPORT_TARGETS } from './import-targets.ts';
import { decodeBackup, encodeBackup } from '../apps/server/src/backup/backup-file.ts';
import { packToken } from '../libs/crypto/src/token-envelope.ts';
import cases from '../libs/envfile/test/fixtures/cases.json' with { type: 'json' };
import vectors from '../libs/trust/test/vectors/format-1.json' with { type: 'json' };

const fileName = 'input';
const valuesIn = (bytes: Buffer, options: object): Record<string, string> =>
  Object.fromEntries(
    readEnvFile(bytes, { fileName, ...options }).document.variables.map(({ name, value }) => [name, value]),
  );
const envFiles = cases.map(({ input, input_base64 }) =>
  input ? Buffer.from(input) : Buffer.from(input_base64 ?? '', 'base64'),
);
const tokens = Object.values(vectors.tokens).map(({ text }) => text);
const entries = Object.values(vectors.chains).flat();

const header = {
  team: vectors.pinned.team,
  createdAt: new Date(0).toISOString(),
  migrations: ['0001_initial'],
};
let backup = '';
for await (const line of encodeBackup(
  header,
  entries.slice(0, 3).map((text) => ({ table: 'entries', json: JSON.stringify({ text }) })),
))
  backup += line;

function decodeAny(text: string): unknown {
  if (text.startsWith('sps_')) return decodeSetupToken(text);
  return text.startsWith('spk_')
    ? decodePortableKey(text)
    : decodeJoinToken(text.startsWith('spi_') ? 'spi_' : 'spm_', text);
}

export const TARGETS: Record<string, { samples: Buffer[]; check: (input: Buffer) => unknown }> = {
  dotenv: {
    samples: envFiles,
    check(input) {
      const values = valuesIn(input, { literal: true });
      const written = Buffer.from(
        writeFormat('dotenv', readEnvFile(input, { fileName, literal: true }).document),
      );
      assert.deepEqual(valuesIn(written, { literal: true }), values, 'pull and push changed a value');
      // dotenv's own pattern is slow on long runs.
      if (input.length < 5000)
        assert.deepEqual(values, parse(decodeText(input, { fileName })), 'a value differs from dotenv');
    },
  },
  expand: { samples: envFiles, check: (input) => valuesIn(input, { expand: true }) },
  ...IMPORT_TARGETS,
  token: { samples: tokens.map((text) => Buffer.from(text)), check: (input) => decodeAny(String(input)) },
  // With a right checksum, so that the fields are reached.
  'token-fields': {
    samples: [
      Buffer.from(['https://a', '', ...[32, 36, 36, 32].map((length) => 'x'.repeat(length))].join(',')),
    ],
    check: (input) =>
      decodeAny(
        packToken(
          'spm_',
          input
            .toString('latin1', 0, 20_000)
            .split(',')
            .map((field) => Buffer.from(field, 'latin1')),
        ),
      ),
  },
  entry: {
    samples: entries.map((text) => Buffer.from(text)),
    check(input) {
      const text = String(input);
      const original = entries.find((entry) => entry.startsWith(text.slice(0, 20))) ?? entries[0];
      const served = Object.entries(vectors.chains).map(
        ([name, texts]) =>
          [name, { from: 1, entries: texts.map((entry) => (entry === original ? text : entry)) }] as const,
      );
      followAsMember(
        vectors.pinned,
        vectors.member.fingerprint,
        { team: [], restores: [], disputes: [], chains: {} },
        Object.fromEntries(served),
      );
      assert.equal(text, original, 'a changed entry was accepted');
    },
  },
  backup: {
    samples: [Buffer.from(backup)],
    async check(input) {
      await decodeBackup([input.subarray(0, 99), input.subarray(99)], () => undefined);
      assert.equal(String(input), backup, 'a changed backup was accepted');
    },
  },
};
